"""Thirty batteries behind one feeder, written in vectors. Saves fleet.png."""

import numpy as np

import dhmpc_core as dh
from dhmpc_core.data import load

CAPACITY = np.linspace(5, 20, 30)  # kWh
FEEDER = 60  # kW, either way


def fleet(m: dh.Equations) -> None:
    energy = m.state("energy", "kWh", size=30, start=CAPACITY / 2, lower=0, upper=CAPACITY)
    charge = m.control("charge", "kW", size=30, lower=-5, upper=5)
    feeder = m.control("feeder", "kW", lower=-FEEDER, upper=FEEDER)
    m.rate(energy, charge - 0.001 * energy)
    m.require(feeder == charge.sum(), name="feeder")
    m.cost(m.series("price", "$/kWh") * feeder + 0.002 * abs(charge).sum())  # with wear


model = dh.Plant(fleet)
series = load({"name": "synthetic"}, model.series, step_minutes=30).series
plan = dh.solve(model.problem(series.window(0, 96)))
print(f"Two days earn ${-plan.objective:.2f}")
plan.plot("energy", "charge", "feeder").savefig("fleet.png")
