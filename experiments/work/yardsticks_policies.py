"""Keeps `_target_: work.yardsticks_policies.MeanDay`, which users' configs may name, working."""

from dhmpc_core.experiments.studies.yardsticks.policies import MeanDay

__all__ = ["MeanDay"]
