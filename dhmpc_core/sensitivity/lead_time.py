"""Measures the decay of sensitivity: how a disturbance matters less the further ahead it lies.

An LP's first move reacts to a distant disturbance either fully or not at all. So the decay shows
only in the mean over many operating points, and only if the disturbance is as large as a real
forecast error.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real

import numpy as np

from .._types import Floats, Ints
from ..checks import listed, require, whole_number
from ..errors import InfeasibleError, InputError
from ..models.model import Model
from ..problem import Series, span_of
from ..simulation.closed_loop import simulate
from .sampling import Sensitivity, checked_names

STEPS_A_START = 40  # of the closed loop that the operating points come from
DRAWS = 1000  # of the bootstrap
NEGLIGIBLE = 0.01  # of the largest effect
ROUNDING = 1e-9  # of the plan's largest value; a smaller change is none
MIN_R_SQUARED = 0.85  # of a straight line through the logarithms
MIN_VARIANCE = 0.01  # of such a logarithm


@dataclass(frozen=True, eq=False, repr=False)
class Decay:
    """The effect of a disturbance on the first move, by the disturbance's lead time.

    Attributes:
        leads: The lead times: the numbers of stages from the present to the first disturbed stage.
        mean: For each lead, the distance by which the changed first move shifts the next state,
            averaged over the operating points.
        low: The lower end of the 95% bootstrap band of `mean`.
        high: The upper end of that band.
        share_moved: For each lead, the share of the operating points whose next state shifts at
            all.
        half_life: The half-life in stages of an exponential that is fitted to `mean`, from its peak
            down to 1% of that peak. It is NaN if no exponential fits.
        half_life_interval: The 95% bootstrap interval of `half_life`.
        fitted: The exponential at each lead that it was fitted to, and NaN at the others.
        negligible_from: The first lead from which `mean` stays under 1% of its peak, or None.
        moves: The change of the first move, by operating point, lead and control. It is NaN where
            the disturbance leaves no feasible plan.
        sigma: The standard deviation of each series' disturbance.
        width: The number of disturbed stages.
    """

    leads: Ints
    mean: Floats
    low: Floats
    high: Floats
    share_moved: Floats
    half_life: float
    half_life_interval: tuple[float, float]
    fitted: Floats
    negligible_from: int | None
    moves: Floats
    sigma: dict[str, float]
    width: int

    def __repr__(self) -> str:
        low, high = self.half_life_interval
        fit = f"half-life {self.half_life:.3g} stages, 95% interval {low:.3g} to {high:.3g}"
        fit = "no exponential fits" if np.isnan(self.half_life) else fit
        end = f"under 1% from lead {self.negligible_from}"
        end = f"over 1% up to lead {self.leads[-1]}" if self.negligible_from is None else end
        return f"Decay({fit}; {end})" if self.mean.any() else "Decay(the first move never changes)"


def decay(
    model: Model,
    series: Series,
    horizon: int = 168,
    names: Sequence[str] | None = None,
    *,
    sigma: float | Mapping[str, float] | None = None,
    width: int | None = None,
    leads: Iterable[int] | None = None,
    starts: int = 120,
    seed: int = 0,
) -> Decay:
    """Measure how the effect of a disturbance on the first move falls with its lead time.

    The operating points are states that the exact controller visits in a closed loop over the first
    part of `series`. At each point, one normally distributed shift is drawn for every named series.
    That shift is added to `width` consecutive stages, at each lead time in turn. A series that is
    never negative is clipped at 0.

    Args:
        model: The plant, with a linear or quadratic cost.
        series: The plant's data: at least one horizon, and ideally 40 more stages for each
            operating point.
        horizon: The number of stages that the controller looks ahead.
        names: The series to disturb; by default all that the model reads.
        sigma: The standard deviation of the shifts, as one number or by series name. By default it
            is half of each series' standard deviation. For a constant series the default is a tenth
            of its value, or 1 if the value is 0.
        width: The number of disturbed stages; by default a 28th of the horizon.
        leads: The leads to try; by default they grow by factors of 1.4, from 1 to the horizon.
        starts: The largest number of operating points.
        seed: The random seed for the operating points, the shifts and the bootstrap.

    Returns:
        The curve, and the half-life if an exponential fits it.

    Raises:
        InputError: An argument is wrong, or the data is shorter than the horizon.
        SolverError: The undisturbed closed loop fails.
    """
    require("model", model, Model, "a Model, such as HVAC() or Plant(function)")
    require("series", series, Series, "a Series")
    horizon, starts = (
        whole_number("horizon", horizon, 2, len(series)),
        whole_number("starts", starts),
    )
    width = max(horizon // 28, 1) if width is None else whole_number("width", width, 1, horizon)
    names = checked_names(list(model.series) if names is None else names, series)
    sigmas = {name: _sigma(name, series[name], sigma) for name in names}
    last = horizon - width
    if leads is None:
        leads = np.minimum(np.sqrt(2) ** np.arange(60), last).round().astype(int).tolist()
    tried = np.unique([whole_number("A lead", lead, 0, last) for lead in listed(leads) or [-1]])
    floors = {
        name: 0.0 if series[name].min() >= 0 < series[name].max() else -np.inf for name in names
    }

    steps = min(len(series) - horizon + 1, STEPS_A_START * starts)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # only its states count
        states = simulate(model, series, horizon=horizon, steps=steps).x
    random = np.random.default_rng(whole_number("seed", seed, 0))
    moves, shifts = [], []
    for now in np.sort(random.choice(steps, min(starts, steps), replace=False)).tolist():
        window = series.window(now, horizon)
        point, B = Sensitivity(model, window, states[now]), _first_input_matrix(model, window)
        draws = {name: size * random.standard_normal() for name, size in sigmas.items()}
        rounding = ROUNDING * np.abs(np.hstack([point.reference.x, point.reference.u])).max()
        changes = np.full((len(tried), B.shape[1]), np.nan)
        for change, lead in zip(changes, tried, strict=True):
            values = {name: window[name].copy() for name in names}
            for name, data in values.items():
                part = data[lead : lead + width]
                part[:] = np.maximum(part + draws[name], floors[name])
            with suppress(InfeasibleError, InputError):  # the latter if two bounds now cross
                change[:] = point.answer(values)[1][0]
        changes[np.abs(changes) < rounding] = 0.0
        moves.append(changes)
        shift = np.linalg.norm(changes @ B.T, axis=1)
        shifts.append(np.where(shift < rounding * np.abs(B).max(initial=0.0), 0.0, shift))
    return _summarised(tried, np.array(shifts), np.array(moves), sigmas, width, random)


def _first_input_matrix(model: Model, window: Series) -> Floats:
    return span_of(model.problem(window))._replace(N=1).field("B")[0]


def _sigma(name: str, values: Floats, given: float | Mapping[str, float] | None) -> float:
    size = given.get(name) if isinstance(given, Mapping) else given
    if size is None:
        return float(values.std() / 2 if np.ptp(values) else abs(values[0]) / 10 or 1.0)
    if not (isinstance(size, Real) and 0 < size < np.inf):
        raise InputError(f"sigma is {size!r} for {name}: give a standard deviation above 0.")
    return float(size)


def _summarised(
    leads: Ints,
    shifts: Floats,
    moves: Floats,
    sigmas: dict[str, float],
    width: int,
    random: np.random.Generator,
) -> Decay:
    """Return the `Decay`: the mean shift at each lead, its bootstrap band, and the half-life.

    `shifts` holds the distance by which the next state moved, by operating point and lead.
    """
    count, is_known = len(shifts), ~np.isnan(shifts)
    weights = np.vstack([np.ones(count), random.multinomial(count, [1 / count] * count, DRAWS)])
    means = weights @ np.nan_to_num(shifts) / np.maximum(weights @ is_known, 1)
    mean, (low, high) = means[0], np.quantile(means[1:], [0.025, 0.975], axis=0)
    peak = int(mean.argmax())
    end = max(np.flatnonzero(mean >= NEGLIGIBLE * mean[peak])[-1] + 1, peak + 1)
    half_lives, fitted = np.full(len(means), np.nan), np.full(len(leads), np.nan)
    if mean.any() and end - peak >= 3:
        # A resample can have no start that moves at some lead, and that has no logarithm.
        logs = np.log2(means[:, peak:end].clip(NEGLIGIBLE * mean[peak] / 3))
        # Far leads rest on the few starts that still move, so each lead counts by its precision.
        precision = 1 / (logs[1:].var(axis=0) + MIN_VARIANCE)
        slopes, heights = np.polyfit(leads[peak:end], logs.T, 1, w=np.sqrt(precision))
        line = heights[0] + slopes[0] * leads[peak:end]
        missed, spread = (np.cov(each, aweights=precision) for each in (logs[0] - line, logs[0]))
        if line[0] - line[-1] >= 1 and missed <= (1 - MIN_R_SQUARED) * spread:
            half_lives, fitted[peak:end] = -1 / np.minimum(slopes, -1e-12), 2**line
    least, most = np.quantile(half_lives[1:], [0.025, 0.975]).tolist()
    share = (shifts > 0).sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
    negligible = int(leads[end]) if end < len(leads) else None
    fit = float(half_lives[0]), (least, most), fitted, negligible
    return Decay(leads, mean, low, high, share, *fit, moves, sigmas, width)
