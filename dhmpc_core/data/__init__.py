"""The time series that models run on: built-in data sets and users' own files."""

from .dataset import Dataset, load, load_yardstick
from .forecasts import load_forecasts
from .scenarios import Scenarios, scenario_starts

__all__ = ["Dataset", "Scenarios", "load", "load_forecasts", "load_yardstick", "scenario_starts"]
