"""A year of wind, sun, gas and a hydrogen store: PyPSA's example on water values.

It compares three ways to value a seasonal store. The data is by the PyPSA Contributors (CC BY 4.0).
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import dhmpc_core as dh

FILES = ("generators-p_max_pu.csv", "loads-p_set.csv")
SOURCE = (
    "https://github.com/PyPSA/PyPSA/tree/0209b0ed0a29e7e373b92883e88999dac4dc85a1"
    "/examples/networks/model-energy/model-energy"
)
WINDOW = 120  # stages of three hours
WORTH = 54.7524  # EUR for each MWh of hydrogen left, as in PyPSA's example


def system(m: dh.Equations, worth: float = 0) -> None:
    store = m.state("store", "MWh", start=500_000, lower=0, upper=2_000_000)
    gas = m.control("gas", "MW", lower=0, upper=40_000)
    available = 30_000 * m.series("solar") + 20_000 * m.series("wind")
    renewable = m.control("renewable", "MW", lower=0, upper=available)
    electrolyser = m.control("electrolyser", "MW", lower=0, upper=10_000)
    turbine = m.control("turbine", "MW", lower=0, upper=20_000)
    m.rate(store, 0.6217 * electrolyser - turbine)
    m.require(gas + renewable + 0.41 * turbine - electrolyser == m.series("demand", "MW"))
    m.cost(80 * gas + 0.01 * gas**2)
    m.final_cost(-worth * store)


def rolling_cost(year: dh.Problem, *, sees_the_rest: bool) -> float:
    """Plan one window after another, and apply each whole."""
    cost, state = 0.0, year.state
    for first in range(0, year.N, WINDOW):
        left = year.N - first
        if sees_the_rest and left > WINDOW:
            growing = WINDOW + dh.diffusing_grid(left - WINDOW, K=30, head=1).starts
            grid = dh.Grid([*range(WINDOW), *growing], left)
            plan = dh.solve(year.window(first, left, state), grid)
        else:
            plan = dh.solve(year.window(first, min(WINDOW, left), state))
        gas = plan.u[:WINDOW, 0]
        cost += 3 * np.sum(80 * gas + 0.01 * gas**2)
        state = plan.x[WINDOW] if len(plan.x) > WINDOW else plan.final_state
    return cost


paths = [Path(os.environ.get("DHMPC_DATA", "."), "hydrogen", name) for name in FILES]
if not all(path.is_file() for path in paths):
    print(f"This example needs {' and '.join(FILES)}, from\n{SOURCE}")
    print("Save them in a folder `hydrogen`, and set DHMPC_DATA to the folder that holds it.")
    sys.exit()

frame = pd.concat([pd.read_csv(path, index_col=0) for path in paths], axis=1)
series = dh.Series({name: frame[name].to_numpy() for name in frame.columns}, dt=3, time_unit="h")
year, valued = (dh.Plant(system, worth=worth).problem(series) for worth in (0, WORTH))
costs = {
    "the whole year at once": dh.solve(year).objective,
    "windows with a terminal cost": rolling_cost(valued, sees_the_rest=False),
    "windows with the rest of the year in blocks": rolling_cost(year, sees_the_rest=True),
}
for name, cost in costs.items():
    print(f"{name}: {cost / 1e6:.8f} million EUR")
