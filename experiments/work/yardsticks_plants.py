"""Re-export two plants, so that users' configs can name them under `work.yardsticks_plants`."""

from dhmpc_core.experiments.studies.yardsticks.plants import solar_home, trondheim

__all__ = ["solar_home", "trondheim"]
