"""The controller's model of a CityLearn district, with one battery plan for all forecast paths.

Each term of the score is a sum of hinge functions max(., 0) of the batteries' flows, and so is its
mean over the paths. To keep the LP small, each uncertain quantity is reduced to `levels` equally
likely values.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import dhmpc_core as dh

from ..hinges import Hinges, declare_hinges


class Weights(NamedTuple):
    """How much one kW adds to each term of the score. `cost` and `carbon` vary by stage."""

    cost: np.ndarray
    carbon: np.ndarray
    ramping: float
    peak: float


def batteries(m: dh.Equations, homes: int, levels: int, efficiency: float) -> None:
    """Define the homes' batteries, simplified to have no wear and a constant efficiency."""
    store = m.state("store", "kWh", size=homes, lower=0, upper=6.4)
    charge = m.control("charge", "kW", size=homes, lower=0, upper=5)
    discharge = m.control("discharge", "kW", size=homes, lower=0, upper=5)
    m.step(store, store + efficiency * charge - discharge / efficiency)
    m.require(charge + discharge <= 1 + 20 * (1 - store / 6.4), name="taper")
    flow, before = charge - discharge, m.state("last flow", "kW")
    m.step(before, flow.sum())
    for home in range(homes):
        declare_hinges(m, f"home {home}", flow[home], levels)
    declare_hinges(m, "district", flow.sum(), 2 * levels)
    declare_hinges(m, "ramp", flow.sum() - before, levels)


def expected_score(
    nets: np.ndarray, chances: np.ndarray, levels: int, weights: Weights, peak: np.ndarray
) -> dict[str, Hinges]:
    """Return the expected score as piecewise-linear costs for the model `batteries`.

    `nets` holds the net loads, with the axes (ensemble member, home, hour). Hour 0 is the measured
    present. `chances` are the members' probabilities.

    Each home pays for the carbon of what it draws. The district pays for its total draw, pays again
    for any draw above `peak`, and pays for each change from hour to hour.
    """
    total = nets.sum(axis=1, keepdims=True)
    amounts = np.concatenate([nets[..., 1:], total[..., 1:], np.diff(total)], axis=1)
    *homes, load, change = share_means(amounts, chances, levels).swapaxes(0, 1)
    costs = {f"home {k}": Hinges(-own, weights.carbon / levels) for k, own in enumerate(homes)}
    rates = np.repeat([weights.cost, np.full(len(peak), weights.peak)], levels, axis=0)
    costs["district"] = Hinges(np.vstack([-load, peak - load]), rates / levels)
    costs["ramp"] = Hinges(-change, 2 * weights.ramping / levels, slope=-weights.ramping)
    return costs


def share_means(values: np.ndarray, chances: np.ndarray, count: int) -> np.ndarray:
    """Reduce a distribution to `count` equally likely values, in rising order.

    The outcomes lie along the first axis of `values`, with the probabilities `chances`. They are
    sorted and split into `count` bins of equal probability, and each bin's mean is returned.
    """
    order = values.argsort(axis=0)
    rising, own = np.take_along_axis(values, order, 0), chances[order]
    edges = (np.arange(count + 1) / count).reshape(-1, *[1] * values.ndim)
    below = (edges - (own.cumsum(axis=0) - own)).clip(0, own)  # each value's part below each edge
    return count * np.diff((below * rising).sum(axis=1), axis=0)
