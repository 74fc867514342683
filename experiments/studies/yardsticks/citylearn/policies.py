"""Policies for the batteries of a CityLearn district.

Each takes the district's series and returns an agent, a function that gives each home's charging
request for the next hour.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

import dhmpc_core as dh
from dhmpc_core.forecast import Forecast

from ....common.schemes import make_policy
from ..hinges import with_hinges
from .plant import Weights, batteries, expected_score
from .rules import BLOCK, SHARES, Agent, Batteries, net_loads

TINY = 1e-3  # stands for a term or a peak that has been zero so far


def no_storage(series: dh.Series) -> Agent:
    return lambda row, stores, flows: np.zeros(len(flows))


def rule(series: dh.Series) -> Agent:
    """Return an agent that charges by day and discharges in the evening.

    The rate is 15% of the battery's capacity per hour.
    """
    hour = series.times.astype("datetime64[h]").astype(int) % 24 + 1  # the contest's, 1 to 24
    share = np.select([(hour >= 9) & (hour <= 14), (hour >= 16) & (hour <= 21)], [0.15, -0.15])
    return lambda row, stores, flows: share[row] * stores.capacity


def controlled(
    series: dh.Series,
    forecast: Forecast,
    horizon: int,
    levels: int,
    efficiency: float,
    peak_share: float,
    controller: Mapping[str, Any],
) -> Agent:
    """Return an MPC agent that plans the `horizon` hours after the hour that it has just observed.

    If `levels` is 1, it plans on the point forecast. Otherwise it minimises the expected score over
    the forecast's ensemble.
    """
    nets = net_loads(series)
    model = dh.Plant(batteries, homes=len(nets), levels=levels, efficiency=efficiency)
    mpc = make_policy(controller, model)
    unpriced = model.problem(dh.Series(step_minutes=60, length=horizon))
    total, worth = nets.sum(axis=0), _worth_so_far(series)

    def agent(row: int, stores: Batteries, flows: np.ndarray) -> np.ndarray:
        if levels == 1:
            paths, chances = [forecast.predict(series, row, horizon + 1)], np.ones(1)
        else:
            paths, chances = forecast.members(series, row, horizon + 1)
        price, intensity = (
            chances @ np.array([path[name][1:] for path in paths]) for name in ("price", "carbon")
        )
        first = max(0, row + 1 - BLOCK)
        metered = total[first : row + 1] + flows[:, first:].sum(axis=0)
        cost, carbon, ramping = worth[:, row]
        weights = Weights(cost * price, carbon * intensity, ramping, _worth_of_peak(metered))
        peak = _peak(metered, row, horizon, peak_share)
        members = np.array([net_loads(path) for path in paths])
        problem = with_hinges(unpriced, expected_score(members, chances, levels, weights, peak))
        move = mpc.step([*stores.level, flows[:, -1].sum()], problem, row)
        charge, discharge = move[: 2 * len(nets)].reshape(2, -1)
        return charge - discharge

    return agent


def _worth_so_far(series: dh.Series) -> np.ndarray:
    """Return the weights of cost, carbon and ramping in the score, as estimated at each hour.

    A term's weight is its share of the score, divided by its hourly mean without batteries. The
    result has a row for each term, and column t uses the data up to hour t.
    """
    nets, count = net_loads(series), np.arange(1, len(series) + 1)
    total = nets.sum(axis=0)
    hourly = {
        "cost": series["price"] * total.clip(0),
        "carbon": series["carbon"] * nets.clip(0).sum(axis=0),
        "ramping": abs(np.diff(total, prepend=0)),
    }
    return np.array([SHARES[k] / (v.cumsum() / count).clip(TINY) for k, v in hourly.items()])


def _worth_of_peak(metered: np.ndarray) -> float:
    """Return how much one more kW of peak load adds to the score, on the other weights' scale.

    The peak enters through the load-factor term, 1 - mean / peak, of each period of `BLOCK` hours.
    """
    peak = max(metered.max(), TINY)
    ratio = np.clip(metered.mean() / peak, 0, 0.5)  # a few hours of data look far too flat
    return SHARES["load_factor"] * BLOCK * ratio / peak / (1 - ratio)


def _peak(metered: np.ndarray, row: int, horizon: int, share: float) -> np.ndarray:
    """Return, for each stage, the load above which the plan is charged for a new peak.

    This is the peak so far in the stage's scoring period of `BLOCK` hours, but at least `share`
    times the recent peak. The minimum is there because a low peak early in a period will be
    exceeded anyway.
    """
    so_far = metered[-(row % BLOCK) - 1 :].max()
    same_block = np.arange(row + 1, row + 1 + horizon) // BLOCK == row // BLOCK
    return np.maximum(np.where(same_block, so_far, 0), share * metered.max())
