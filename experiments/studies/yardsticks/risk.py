"""A policy for Trondheim that keeps a battery reserve according to the risk of a higher fee.

The monthly fee depends on the tier that the peak power falls in. The policy picks a tier and treats
its limit as a bound on grid power, so no plan needs an integer. Each month starts in the lowest
tier. The tier rises when the load forces it to, or when a higher tier would save more than its
extra fee by the month's end.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

import dhmpc_core as dh
from dhmpc_core.forecast import Forecast

from ...common.schemes import make_policy
from .hinges import Hinges, declare_hinges, with_hinges
from .plants import TIERS, house
from .policies import Outcome, Run, place
from .rules import Store

LIMITS, FEES = np.array(TIERS, float).T
MARGIN = 1e-5  # kW below a limit, so that rounding raises no tier
REVIEW_HOUR = 13  # when tomorrow's prices come out
# NOK for a kWh beyond the bound: in a plan's first stage, in its later ones, and in a review. There
# it is small, as a shortfall that is only forecast is better awaited than paid for.
NOW, LATER, IN_REVIEW = 1000.0, 50.0, 5.0
TAIL = np.array([0, 0.5, 1, 1.5, 2, 3, 4, 6])  # where exp(-z) is sampled
MIN_SCALE = 1.0  # kWh; a few dozen members often all miss the spike that loses a tier


def under_a_bound(m: dh.Equations) -> Any:
    """Define the Trondheim house with a soft bound on grid power in place of the peak fee.

    Return the variable for the stored energy.
    """
    store, grid = house(m)
    m.require(grid <= m.series("bound", "kW"), penalty=m.series("penalty"), name="tier")
    return store


def with_risk(m: dh.Equations, reserve: float = 0, worth: float = 0) -> None:
    """Define the house of `under_a_bound`, with an added cost for the risk of a low store.

    The store must be back at its initial energy at the end of each horizon, or pay a penalty.
    """
    store = under_a_bound(m)
    declare_hinges(m, "risk", -store, len(TAIL) - 1)
    m.require_final(store >= 20, penalty=10, name="refilled")
    if reserve:
        m.require(store >= reserve, penalty=worth, name="kept")


def by_risk(
    run: Run,
    plant: Mapping[str, Any],
    forecast: Forecast,
    horizon: int,
    controller: Mapping[str, Any],
    risk_hours: int,
) -> Outcome:
    """Simulate the risk-based policy over the run, and return the grid power and the final charge.

    The risk of being forced into a higher tariff tier is priced in the first `risk_hours` of each
    horizon.
    """
    own, days = {key: plant[key] for key in plant.keys() - {"days"}}, plant.get("days", 3)
    model = dh.Plant(with_risk, **own)
    mpc, series, store = make_policy(controller, model), run.series, run.yardstick.store
    months = run.billed().times.astype("datetime64[M]")
    stored, grid, tier, first = store.start, np.zeros(run.steps), 0, 0
    for step, load in enumerate(run.billed()["load"]):
        now, left = run.start + step, run.steps - step
        if months[step] != months[first]:
            tier, first = 0, step
        grid[step] = store.draw(stored, load, 0.0, 1.0)[0]  # the least that this hour can draw
        bounds = tier_bounds(grid[first : step + 1], days)
        is_forced, tier = grid[step] > bounds[tier], max(tier, int(np.argmax(bounds >= 0)))
        in_month = int(np.sum(months[step:] == months[step]))
        if is_forced or step == first or step % 24 == REVIEW_HOUR:
            tier = _review(forecast.predict(series, now, in_month), stored, bounds, tier)

        paths, chances = forecast.members(series, now, min(horizon, left))
        loads = np.array([path["load"] for path in paths])
        # A later month is taken to settle in the lowest tier that holds the mean load.
        tiers = np.full(loads.shape[1], LIMITS[:-1].searchsorted(loads.mean()))
        bound = LIMITS[tiers] - MARGIN
        tiers[:in_month], bound[:in_month] = tier, bounds[tier]
        at_stake = np.diff(FEES, append=FEES[-1])[tiers] / 24 * (np.arange(len(bound)) < risk_hours)
        risk = {"risk": risk_of(needs(loads, bound, store), chances, at_stake)}
        penalty = np.append(NOW, np.full(len(bound) - 1, LATER))
        if mpc.tree:
            paths, chances = forecast.members(series, now, len(bound), mpc.tree.members)
        else:
            paths = [_mean(paths, chances)]
        problems = [with_hinges(model.problem(_with(p, bound, penalty)), risk) for p in paths]
        outlook = dh.Ensemble(problems, chances) if len(paths) > 1 else problems[0]
        move = mpc.step([stored, *problems[0].state[1:]], outlook, step)
        wanted = move[place(problems[0].controls, "grid")]
        grid[step], stored = store.draw(stored, load, min(wanted, bounds[tier]), 1.0)
    return grid, stored


def tier_bounds(drawn: np.ndarray, days: int) -> np.ndarray:
    """Return, for each tariff tier, the daily peak in kW that the rest of the month may reach.

    `drawn` is this month's hourly grid power so far. Under the bound, the mean of the `days`
    largest daily peaks stays within the tier's limit. A tier whose limit is already exceeded gets a
    negative bound. The highest tier always gets its own limit.
    """
    peaks = np.maximum.reduceat(drawn, np.arange(0, len(drawn), 24))
    largest = np.sort(np.append(peaks, np.zeros(days)))[::-1][:days]
    sums = np.append(0, largest.cumsum())
    room = days * (LIMITS[:, None] - MARGIN) - sums
    bounds = (room[:, :-1] / np.arange(days, 0, -1)).min(axis=1)
    bounds[sums[-1] > days * LIMITS - MARGIN / 2] = -1.0
    return np.append(bounds[:-1], LIMITS[-1])


def needs(loads: np.ndarray, bound: np.ndarray, store: Store) -> np.ndarray:
    """Return the least stored energy that keeps grid power within `bound` from each stage on.

    Like `loads`, the result has a row for each ensemble member and a column for each stage.
    """
    excess = loads - bound
    used = np.where(excess > 0, excess / store.efficiency, excess * store.efficiency)
    from_here = used[:, ::-1].cumsum(axis=1)
    return (from_here - np.minimum.accumulate(from_here, axis=1).clip(max=0))[:, ::-1]


def risk_of(need: np.ndarray, chances: np.ndarray, at_stake: np.ndarray) -> Hinges:
    """Return the cost `at_stake` * P(need > stored energy), in piecewise-linear form.

    The cost is a function of minus the stored energy. The probability is approximated by the tail
    exp(-(store - mode) / scale) of a Gumbel distribution with the mean and variance of `need`.
    Below the mode, the cost continues as a straight line, which keeps it convex.
    """
    mean = chances @ need
    scale = (np.sqrt(6 * chances @ (need - mean) ** 2) / np.pi).clip(MIN_SCALE)
    mode = mean - np.euler_gamma * scale
    slopes = -np.diff(np.exp(-TAIL)) / np.diff(TAIL)
    bends = -np.diff(slopes, append=0)
    return Hinges(-(mode + TAIL[1:, None] * scale), bends[:, None] * at_stake / scale)


def _review(month: dh.Series, stored: float, bounds: np.ndarray, tier: int) -> int:
    """Return the tariff tier that minimises the fee plus the energy cost for the rest of the month.

    Only `tier` and higher tiers are considered.
    """

    def energy(bound: float) -> float:
        series = _with(month, np.full(len(month), bound), np.full(len(month), IN_REVIEW))
        return dh.solve(dh.Plant(under_a_bound).problem(series).replace(state=[stored])).objective

    floor, paid = energy(LIMITS[-1]), {tier: FEES[tier] + energy(bounds[tier])}
    for higher in range(tier + 1, len(FEES)):
        if FEES[higher] + floor < min(paid.values()):
            paid[higher] = FEES[higher] + energy(bounds[higher])
    return min(paid, key=paid.__getitem__)


def _mean(paths: list[dh.Series], chances: np.ndarray) -> dh.Series:
    means = {name: chances @ np.array([path[name] for path in paths]) for name in paths[0].values}
    return dh.Series(means, 60, paths[0].start)


def _with(path: dh.Series, bound: np.ndarray, penalty: np.ndarray) -> dh.Series:
    return dh.Series({**path.values, "bound": bound, "penalty": penalty}, 60, path.start)
