"""Re-export `MeanDay`, so that users' configs can name it under `work.yardsticks_policies`."""

from dhmpc_core.experiments.studies.yardsticks.policies import MeanDay

__all__ = ["MeanDay"]
