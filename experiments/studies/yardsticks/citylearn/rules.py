"""The rules of the CityLearn Challenge 2022, as in version 1.3.6 of its code.

The battery and the scores here share no code with any controller's model. The data has one row per
hour, so kW and kWh are the same numbers, and `row` in the code means an hour. Arrays have the axes
(home, hour).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

import dhmpc_core as dh

DISTRICTS = {1: range(1, 6), 2: range(6, 11), 3: range(11, 18)}  # the homes of each
PERIODS = {"design": [1], "test": [1, 2, 3]}
CAPACITY, POWER = 6.4, 5.0  # kWh when new, and kW
WEAR = 1e-5
ROUND_TRIP = (0, 0.3, 0.7, 0.8, 1), (0.83, 0.83, 0.9, 0.9, 0.85)  # by the share of POWER
BLOCK = 730  # the rows over which a load factor is taken
SHARES = {"cost": 1 / 3, "carbon": 1 / 3, "ramping": 1 / 6, "load_factor": 1 / 6}  # of the score


class Batteries:
    """The simulated batteries, one for each home. They start empty, and lose capacity with use."""

    def __init__(self, homes: int) -> None:
        self.level, self.capacity = np.zeros(homes), np.full(homes, CAPACITY)

    def answer(self, request: np.ndarray) -> np.ndarray:
        """Charge each battery for an hour at the requested kW, and return the metered flows.

        A negative request discharges. Requests are clipped to what the battery can do.
        """
        full = self.level / self.capacity
        limit = np.where(full > 1, POWER, np.interp(full, (0.8, 1), (POWER, 1)))
        limit = np.minimum(limit, self.capacity)
        power = request.clip(-limit, limit)
        one_way = np.sqrt(np.interp(abs(power) / POWER, *ROUND_TRIP))
        level = self.level + np.where(power > 0, power * one_way, power / one_way)
        level = np.where(power < 0, level.clip(min=0), np.minimum(level, self.capacity))
        change = level - self.level
        flow = np.where(change > 0, change / one_way, change * one_way)
        self.level = level
        self.capacity = self.capacity - WEAR * CAPACITY * abs(flow) / (2 * self.capacity)
        return flow


# Takes the row that is seen, the batteries and the flows so far. Gives each home's request.
Agent = Callable[[int, Batteries, np.ndarray], np.ndarray]


def district(data: dh.Series, number: int) -> dh.Series:
    """Return the series of district `number`: price, carbon intensity and each home's net load."""
    nets = {f"net_{k}": data[f"load_{k}"] - data[f"solar_{k}"] for k in DISTRICTS[number]}
    return dh.Series({"price": data["price"], "carbon": data["carbon"], **nets}, 60, data.start)


def net_loads(series: dh.Series) -> np.ndarray:
    return np.array([data for name, data in series.values.items() if name.startswith("net_")])


def play(agent: Agent, homes: int, rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Simulate `agent` for `rows` hours, and return its requests and the batteries' actual flows.

    A request that is made on observing hour t takes effect in hour t + 1.
    """
    batteries, requests, flows = Batteries(homes), np.zeros((homes, rows)), np.zeros((homes, rows))
    for row in range(rows - 1):
        requests[:, row + 1] = agent(row, batteries, flows[:, : row + 1])
        flows[:, row + 1] = batteries.answer(requests[:, row + 1])
    return requests, flows


def terms(metered: np.ndarray, price: np.ndarray, intensity: np.ndarray) -> dict[str, float]:
    """Return the four terms of the CityLearn score: cost, carbon, ramping and load factor."""
    total = metered.sum(axis=0)
    blocks = np.split(total, range(BLOCK, len(total), BLOCK))
    return {
        "cost": float(price @ total.clip(0)),
        "carbon": float(intensity @ metered.clip(0).sum(axis=0)),
        "ramping": float(abs(np.diff(total)).sum()),
        "load_factor": float(np.mean([1 - block.mean() / block.max() for block in blocks])),
    }


def scores(series: dh.Series, flows: np.ndarray) -> dict[str, float]:
    """Return the CityLearn score, its four terms, and their ratios to those without batteries."""
    nets, rates = net_loads(series), (series["price"], series["carbon"])
    own, without = terms(nets + flows, *rates), terms(nets, *rates)
    ratios = {f"{name}_ratio": own[name] / without[name] for name in SHARES}
    score = sum(share * ratios[f"{name}_ratio"] for name, share in SHARES.items())
    return {"score": score, **ratios, **own}
