"""The plants that come with the package."""

from .battery import Battery
from .building import Building
from .home import Home
from .hvac import HVAC
from .zones import Zones

__all__ = ["HVAC", "Battery", "Building", "Home", "Zones"]
