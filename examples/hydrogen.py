"""A year of wind, sun, gas and a hydrogen store: PyPSA's example on water values.

It compares ways to value a seasonal store. The data is by the PyPSA Contributors (CC BY 4.0).
"""

import os
import sys
from collections.abc import Callable
from functools import partial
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
# It gets the rest of the year, the last exact plan, and that plan's age in stages.
Planner = Callable[[dh.Problem, dh.Plan, int], dh.Plan]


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


def grid(N: int) -> dh.Grid:
    """One window at full resolution, and the rest in growing blocks."""
    return dh.Grid(
        [*range(WINDOW), *WINDOW + dh.diffusing_grid(N - WINDOW, K=30, head=1).starts], N
    )


def rolling_cost(planner: Planner, worth: float = 0, shift: int = 0) -> float:
    """Plan one window after another, and apply each whole.

    Beyond the window, the planner sees the wind of `shift` stages later. At every sixth window it
    is handed a new exact plan of the rest of the year, and otherwise what is left of the last one.
    """
    plant, cost = dh.Plant(system, worth=worth), 0.0
    state, wind = plant.problem(series).state, series["wind"]
    for number, first in enumerate(range(0, len(series), WINDOW)):
        seen = np.where(np.arange(len(wind)) < first + WINDOW, wind, np.roll(wind, -shift))
        forecast = dh.Series({**series.values, "wind": seen}, dt=3)
        rest = plant.problem(forecast).window(first, len(series) - first, state)
        if not (age := number % 6 * WINDOW):
            exact = dh.solve(rest)
        plan = planner(rest, exact, age) if rest.N > WINDOW else dh.solve(rest)
        gas = plan.u[:WINDOW, 0]
        cost += 3 * np.sum(80 * gas + 0.01 * gas**2)
        state = plan.x[WINDOW] if len(plan.x) > WINDOW else plan.final_state
    return cost


def window_alone(rest: dh.Problem, exact: dh.Plan, age: int) -> dh.Plan:
    return dh.solve(rest.window(0, WINDOW))


def in_blocks(rest: dh.Problem, exact: dh.Plan, age: int) -> dh.Plan:
    return dh.solve(rest, grid(rest.N))


def around_prior(rest: dh.Problem, exact: dh.Plan, age: int, subtract: bool) -> dh.Plan:
    x, u, duals = exact.x[age:], exact.u[age:], exact.duals.stacked[age:]
    return dh.solve(rest, grid(rest.N), dh.Prior(x, u, duals, subtract_minimum=subtract))


def valued_by_duals(rest: dh.Problem, exact: dh.Plan, age: int) -> dh.Plan:
    worth = exact.duals.state_value[age + WINDOW]
    return dh.solve(rest.window(0, WINDOW).replace(final_cost=-worth))


paths = [Path(os.environ.get("DHMPC_DATA", "."), "hydrogen", name) for name in FILES]
if not all(path.is_file() for path in paths):
    print(f"This example needs {' and '.join(FILES)}, from\n{SOURCE}")
    print("Save them in a folder `hydrogen`, and set DHMPC_DATA to the folder that holds it.")
    sys.exit()

frame = pd.concat([pd.read_csv(path, index_col=0) for path in paths], axis=1)
series = dh.Series({name: frame[name].to_numpy() for name in frame.columns}, dt=3, time_unit="h")
costs = {
    "the whole year at once": dh.solve(dh.Plant(system).problem(series)).objective,
    "windows with a terminal cost": rolling_cost(window_alone, worth=WORTH),
}
planners: dict[str, Planner] = {
    "an exact plan at each window": lambda rest, exact, age: dh.solve(rest),
    "windows with the rest of the year in blocks": in_blocks,
    "blocks around the paper's prior": partial(around_prior, subtract=False),
    "blocks around the prior less its minimum": partial(around_prior, subtract=True),
    "windows with a terminal cost from the duals": valued_by_duals,
}
for name, planner in planners.items():
    costs[name] = rolling_cost(planner)
    costs[f"{name}, on wrong wind"] = rolling_cost(planner, shift=240)
for name, cost in costs.items():
    print(f"{name}: {cost / 1e6:.8f} million EUR")
