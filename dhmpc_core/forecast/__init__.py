"""What a simulated controller is told about the future."""

from .base import Forecast
from .issued import Issued
from .learned import Learned
from .simple import Noisy, Perfect, Persistence

__all__ = ["Forecast", "Issued", "Learned", "Noisy", "Perfect", "Persistence"]
