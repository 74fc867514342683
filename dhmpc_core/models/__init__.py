"""The plants that come with the package."""

from .battery import Battery
from .hvac import HVAC

__all__ = ["HVAC", "Battery"]
