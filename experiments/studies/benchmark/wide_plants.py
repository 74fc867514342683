"""The benchmark's wide plants, which have many states and controls.

They are written as a user would write them.
"""

from __future__ import annotations

import numpy as np

import dhmpc_core as dh
from dhmpc_core.models import Zones


def fleet(m: dh.Equations, homes: int, reserves: bool = False) -> None:
    """Define a fleet of homes behind one feeder, each with solar panels and a battery.

    With `reserves`, they also sell upward reserve, and each battery may cycle once a day.
    """
    size, usage, panels, habit = np.random.default_rng(0).uniform(0.5, 1.5, (4, homes))
    load = m.series("electric", "kW") * usage[:, None]
    load = load * (1 + 0.5 * np.sin(np.pi * (m.hour / 12 + 2 * habit[:, None])))
    solar = m.series("solar", "kW") * panels[:, None]
    store = m.state("store", "kWh", size=homes, start=5 * size, lower=0, upper=10 * size)
    charge = m.control("charge", "kW", size=homes, lower=0, upper=5)
    discharge = m.control("discharge", "kW", size=homes, lower=0, upper=5)
    buy = m.control("buy", "kW", size=homes, lower=0, recourse=True)
    sell = m.control("sell", "kW", size=homes, lower=0, recourse=True)
    m.rate(store, 0.95 * charge - discharge / 0.95)
    m.require(buy - sell == load - solar + charge - discharge, name="meter")
    m.require((buy - sell).sum() <= 1.2 * homes, penalty=2, name="feeder in")
    m.require((sell - buy).sum() <= 2.0 * homes, penalty=2, name="feeder out")
    m.cost((m.series("price", "$/kWh") * buy - m.series("export_price", "$/kWh") * sell).sum())
    if reserves:
        reserve = m.control("reserve", "kW", size=homes, lower=0)
        cycled = m.state("cycled", "kWh", size=homes, lower=0, upper=10 * size)
        m.step(cycled, cycled * ~m.at(0) + m.dt * discharge)
        m.require(reserve + discharge - charge <= 5, name="reserve power")
        m.require(reserve <= store, name="an hour of reserve")
        m.cost(-0.02 * m.series("price", "$/kWh") * reserve.sum())


def network(m: dh.Equations, side: int) -> None:
    """Define a DC power-flow grid of `side` x `side` buses, with storage at every third bus."""
    buses, rng = side * side, np.random.default_rng(0)
    step, same = np.diff(np.eye(side), axis=0), np.eye(side)
    incidence = np.vstack([np.kron(step, same), np.kron(same, step)])
    at_store, at_plant = np.eye(buses)[:, ::3], np.eye(buses)[:, 1::2]
    stores, plants = at_store.shape[1], at_plant.shape[1]
    load = m.series("electric", "kW") * rng.uniform(5, 15, (buses, 1))
    solar = m.series("solar", "kW") * rng.uniform(0, 5, (buses, 1))
    store = m.state("store", "MWh", size=stores, start=20, lower=0, upper=40)
    charge = m.control("charge", "MW", size=stores, lower=0, upper=10)
    discharge = m.control("discharge", "MW", size=stores, lower=0, upper=10)
    made = m.control("made", "MW", size=plants, lower=0, upper=30, recourse=True)
    spill = m.control("spill", "MW", size=buses, lower=0, upper=solar, recourse=True)
    shed = m.control("shed", "MW", size=buses, penalty=3000)
    angle = m.control("angle", size=buses, recourse=True)
    flow = m.control("flow", "MW", size=len(incidence), lower=-8, upper=8, recourse=True)
    m.rate(store, 0.92 * charge - discharge / 0.92)
    m.require(angle[0] == 0)
    m.require(flow == rng.uniform(5, 15, (len(incidence), 1)) * (incidence @ angle), name="line")
    supply = at_plant @ made + at_store @ (discharge - charge) + solar - spill + shed
    m.require(supply == load + incidence.T @ flow, name="bus")
    m.cost(rng.uniform(20, 90, plants) @ made + 200 * m.series("price", "$/kWh") * made[0])


# Each plant's model, and the built-in data set that it runs on.
WIDE_MODELS: dict[str, tuple[dh.Model, str]] = {
    "fleet_10": (dh.Plant(fleet, homes=10), "home"),
    "fleet_30": (dh.Plant(fleet, homes=30), "home"),
    "fleet_100": (dh.Plant(fleet, homes=100), "home"),
    "zones_5": (Zones(5), "building"),
    "zones_20": (Zones(20), "building"),
    "network_9": (dh.Plant(network, side=3), "home"),
    "network_49": (dh.Plant(network, side=7), "home"),
    "reserves_30": (dh.Plant(fleet, homes=30, reserves=True), "home"),
}
LARGE = ("fleet_100", "zones_20", "network_49", "reserves_30")  # one solve takes seconds
