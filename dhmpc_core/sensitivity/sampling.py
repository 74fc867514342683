"""Measures how the optimal plan at one operating point changes when the data is disturbed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..models.model import Model, NonlinearModel
from ..problem import Grid, Problem, Series, span_of
from ..problem.series import with_values
from ..solver import solve

TIE_BREAK = 1e-5  # of the cheapest variable's cost: safely above the solver's tolerance


class Sensitivity:
    """Measures how a model's optimal plan over `series` changes when the series are disturbed.

    These LPs have many optima. So each disturbed problem is warm-started from the basis of the
    undisturbed plan, `reference`. It leaves that basis only if the noise forces it to, and no
    sample depends on another.

    Noise on costs does force pivots, and these could switch between equally good plans far from the
    noise. To prevent that, such a sample also pays a tiny cost for leaving any bound that is active
    in `reference`.

    Args:
        model: The plant.
        series: Its data over one horizon.
        state: The initial state; by default the model's.

    Attributes:
        reference: The optimal plan without noise.

    Raises:
        InfeasibleError: There is no plan even without noise.
    """

    def __init__(self, model: Model, series: Series, state: ArrayLike | None = None) -> None:
        if isinstance(model, NonlinearModel):
            raise InputError("Sensitivities need a linear plant, and this one is nonlinear.")
        self._model, self._series, self._state = model, series, state
        self._every_stage = Grid(range(len(series)), len(series))
        self._problem = model.problem(series).window(0, len(series), state)
        self.reference = solve(self._problem, grid=self._every_stage)

    def __repr__(self) -> str:
        return f"Sensitivity({self._problem!r})"

    def sample(
        self, names: Sequence[str], stages: range, sigma: float, seed: int | Sequence[int]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the changes of x and u when the named series get Gaussian noise at `stages`.

        Args:
            names: The series to disturb.
            stages: Where to disturb them.
            sigma: The standard deviation of the noise, in each series' own unit.
            seed: The random seed. The same seed gives the same noise, scaled by `sigma`.

        Returns:
            The disturbed plan's x and u, each minus that of the undisturbed plan.

        Raises:
            InfeasibleError: The noise leaves no plan.
            InputError: A name, a stage or `sigma` is wrong.
        """
        N, names = len(self._series), checked_names(names, self._series)
        if not stages or min(stages) < 0 or max(stages) >= N:
            raise InputError(f"The stages are {stages}: give a part of range({N}).")
        if not 0 <= sigma < np.inf:
            raise InputError(f"sigma is {sigma}: give a standard deviation of 0 or more.")
        random = np.random.default_rng(seed)
        values = {name: self._series[name].copy() for name in names}
        for name in names:
            values[name][stages] += sigma * random.standard_normal(len(stages))
        return self.answer(values)

    def answer(
        self, values: Mapping[str, ArrayLike]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the changes of the optimal x and u when some series are replaced.

        Args:
            values: The new values over the whole horizon, by the series' name.

        Returns:
            The new plan's x and u, each minus that of the undisturbed plan.

        Raises:
            InfeasibleError: The new values leave no plan.
        """
        series = with_values(self._series, {**self._series.values, **values})
        problem = self._model.problem(series).window(0, len(series), self._state)
        plan = solve(self._with_ties_broken(problem), grid=self._every_stage, start=self.reference)
        return plan.x - self.reference.x, plan.u - self.reference.u

    def _with_ties_broken(self, problem: Problem) -> Problem:
        known, x, u = self._problem, self.reference.x, self.reference.u
        has_same_costs = np.array_equal(problem.r, known.r) and np.array_equal(problem.q, known.q)
        if has_same_costs or span_of(problem).quadratic():  # squares break such ties themselves
            return problem
        costs = abs(np.hstack([problem.q, problem.r]))
        typical = [np.median(column[column > 0]) for column in costs.T if column.any()]
        fee = TIE_BREAK * min(typical, default=1.0)
        return problem.replace(
            q=problem.q + fee * _side(x, known.x_lower, known.x_upper),
            r=problem.r + fee * _side(u, known.u_lower, known.u_upper),
        )


def checked_names(names: Sequence[str], series: Series) -> list[str]:
    if isinstance(names, str) or not names or not set(names) <= series.values.keys():
        raise InputError(f"names is {names!r}: list some of the series {list(series.values)}.")
    return sorted(set(names))


def _side(z: NDArray[np.float64], lower: ArrayLike, upper: ArrayLike) -> NDArray[np.float64]:
    """Return 1 where `z` is at its lower bound, -1 where it is at its upper bound, and else 0.

    A variable that is at both bounds gets 0.
    """
    return 1.0 * np.isclose(z, lower, rtol=1e-9) - np.isclose(z, upper, rtol=1e-9)
