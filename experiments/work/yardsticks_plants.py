"""Keeps a `_target_` in `work.yardsticks_plants`, which users' configs may name, working."""

from dhmpc_core.experiments.studies.yardsticks.plants import solar_home, trondheim

__all__ = ["solar_home", "trondheim"]
