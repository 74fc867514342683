"""Version 1 of the suite: its test cases, their scenarios, and their stored reference values.

This version is frozen. Any change to a case, its plant or its data needs a new version.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, NamedTuple

import dhmpc_core as dh
from dhmpc_core.models import HVAC, Battery, Building, Home, Zones

from ..benchmark.wide_plants import fleet, network
from ..frontier.plants import heat_pump
from .plants import oscillator, seasonal_store

VERSION = "v1"
TRACKS = ("foresight", "learned")
SCENARIOS = 12
# The days of the data on which the scenarios start. The first 28 are the forecast's history.
START_DAYS = tuple(range(28, 315, 26))
HEATING_DAYS = (*range(28, 92, 9), *range(290, 336, 15))  # for a plant that cannot cool
SEEDS = {"test": 2026, "design": 0}  # of the generated data
DESIGN_SHIFT_DAYS = 13  # measured data has no seed, so its design scenarios lie between the others


class Definition(NamedTuple):
    model: dh.Model
    data: str
    days: float
    horizon_days: float = 7
    step_minutes: int = 15
    myopic_hours: float = 2
    tracks: tuple[str, ...] = TRACKS[:1]
    start_days: tuple[int, ...] = START_DAYS


CASES = {
    "campus_stanford": Definition(HVAC(), "stanford", 4, tracks=TRACKS),
    "campus_spiky": Definition(HVAC(), "spiky", 4),
    "battery": Definition(Battery(), "spiky", 4, tracks=TRACKS),
    "building": Definition(Building(), "building", 4),
    "home": Definition(Home(), "home", 4, tracks=TRACKS),
    "demand_charge": Definition(HVAC(demand_rates=(7,) * 12), "synthetic", 14, step_minutes=60),
    "zones": Definition(Zones(3, tracking=True), "building", 1, 3, start_days=HEATING_DAYS),
    "fleet": Definition(dh.Plant(fleet, homes=10), "home", 1, 3),
    "heat_pump": Definition(dh.Plant(heat_pump), "building", 1, 2, 30),
    "network": Definition(dh.Plant(network, side=3), "home", 1, 3, 30),
    "oscillator": Definition(dh.Plant(oscillator), "home", 1, 0.25, 2, myopic_hours=0.1),
    "seasonal_store": Definition(
        dh.Plant(seasonal_store), "building", 7, 56, 60, start_days=tuple(range(28, 271, 22))
    ),
}


def frozen() -> dict[str, Any]:
    """Return the reference values stored in v1.json, keyed by the name of the test case.

    Each case has `optima`, the optimal cost of each test scenario, and `units`, the regret that
    scores 1 in each track.
    """
    return json.loads(Path(__file__).with_suffix(".json").read_text(encoding="utf-8"))


def units() -> dict[tuple[str, str], float]:
    """Return the stored regret that counts as a score of 1, keyed by (track, case)."""
    stored = frozen().items()
    return {(track, case): unit for case, own in stored for track, unit in own["units"].items()}
