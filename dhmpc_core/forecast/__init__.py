"""Forecasts, which tell a simulated controller what to expect of the future."""

from .base import Forecast
from .issued import Issued
from .learned import Learned
from .simple import Noisy, Perfect, Persistence

__all__ = ["Forecast", "Issued", "Learned", "Noisy", "Perfect", "Persistence"]
