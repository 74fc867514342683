"""How an optimal plan changes when some stages of a model's series are disturbed."""

from .lead_time import Decay, decay
from .sampling import Sensitivity

__all__ = ["Decay", "Sensitivity", "decay"]
