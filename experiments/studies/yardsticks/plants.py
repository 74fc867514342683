"""The plants of the Trondheim and solar-home benchmarks, written as any user would write them.

Each store must be back at its initial energy at the time `end`. Until then, each kWh by which the
store is below `reserve` costs `worth` per hour. That cost is not billed: it only keeps the plan
cautious.
"""

from typing import Any

import numpy as np

import dhmpc_core as dh

TIERS = [(2, 83), (5, 147), (10, 252), (15, 371), (20, 490)]  # up to so many kW, so many NOK
FLOWS = ("charge", "discharge")


def house(m: dh.Equations) -> tuple[Any, Any]:
    """Define the Trondheim house, its battery and its energy cost.

    Return the variables for the stored energy and the power from the grid.
    """
    price = m.series("spot", "NOK/kWh") + m.series("tariff", "NOK/kWh")
    store = m.state("store", "kWh", start=20, lower=0, upper=40)
    charge, discharge = (m.control(name, "kW", lower=0, upper=20) for name in FLOWS)
    grid = m.control("grid", "kW", lower=0, upper=20, recourse=True)
    m.step(store, 0.99998 * store + 0.95 * charge - discharge / 0.95)
    m.require(grid + discharge == m.series("load", "kW") + charge, name="electricity")
    m.cost(price * grid)
    return store, grid


def trondheim(
    m: dh.Equations, end: str, days: int = 3, reserve: float = 0, worth: float = 0
) -> None:
    """Define the Trondheim house with its monthly peak fee.

    The fee is set by the mean of the month's `days` largest daily peaks.
    """
    store, grid = house(m)
    m.tiered_peak(grid + 1e-5, TIERS, days=days)  # a margin, so that rounding raises no tier
    ends = m.times == np.datetime64(end)
    m.require(store >= np.where(ends, 20, reserve), penalty=np.where(ends, 10, worth), name="kept")


def solar_home(
    m: dh.Equations,
    end: str,
    put_off: bool = True,
    reserve: float = 0,
    worth: float = 0,
    refill: bool = True,
) -> None:
    """Define a home with 4 kW of solar panels and a lossless store.

    The home cannot sell power. If `refill` is false, the store need not be back at its initial
    energy at the time `end`.
    """
    panels = m.series("solar", "kW") * 4 / 1.04
    store = m.state("store", "kWh", start=4, lower=0, upper=8)
    charge = m.control("charge", "kW")
    grid = m.control("grid", "kW", lower=0, recourse=True, put_off=put_off)
    spill = m.control("spill", "kW", lower=0, upper=panels, recourse=True, put_off=put_off)
    m.rate(store, charge)
    m.require(grid + panels - spill == m.series("load", "kW") + charge, name="electricity")
    m.require(grid <= 3, penalty=10, name="connection")  # soft, as no load may be shed
    m.cost(np.where(m.hour < 6, 0.1, 0.2) * grid)
    ends = (m.times == np.datetime64(end)) & bool(refill)
    m.require(store >= np.where(ends, 4, reserve), penalty=np.where(ends, 1, worth), name="kept")
