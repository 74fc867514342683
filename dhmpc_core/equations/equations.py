"""`Equations`: the vocabulary in which a plant is written."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from math import inf
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._types import Floats
from ..checks import as_floats
from ..errors import InputError
from ..problem import Series
from ..problem.clock import Clock
from ..problem.layout import Label
from ..problem.series import calendar_of
from ..problem.validation import check_sizes
from . import memory, peaks, requirements, terminal
from .billing import billing, periods
from .broadcasting import elementwise, sized
from .expression import Expression, Number, Relation, as_number
from .system import CHOSEN, RECOURSE, SLACK, System, Variable
from .tiers import tiered_peak
from .time_of_day import TimeOfDay
from .vector import Vector

Amount = Expression | Vector | ArrayLike


class Equations:
    """The object `m` on which a model declares its variables, dynamics, constraints and costs.

    The declarations describe one stage, and apply to every stage. A series is a NumPy array with
    one value for each stage, and may stand wherever a number does. Rates and costs are given per
    hour, so a model means the same at any step length. Without a calendar, the model's own unit of
    time takes the place of the hour.

    Attributes:
        dt: The length of a stage, in hours.
    """

    def __init__(self, series: Series, system: System) -> None:
        self._series, self._system = series, system
        self.dt = series.step_hours

    def series(self, name: str, unit: str = "") -> Floats:
        """Return the time series `name` from the data, with one value for each stage.

        Args:
            name: Its name in the `Series`.
            unit: The unit that the model expects. Data that is read from files is converted to it.

        Returns:
            A read-only array.

        Raises:
            InputError: The data has no such series, or it has a gap.
        """
        self._system.series[name] = unit
        if self._system.is_trial:
            return np.ones(self._system.N)
        values = self._series[name]
        if not np.isfinite(values).all():
            stage = np.isfinite(values).argmin()
            raise InputError(
                f"The series {name} is {values[stage]} at {self._series.times[stage]}. Fill its "
                "gaps, as frame.interpolate() does."
            )
        return values

    @cached_property
    def times(self) -> NDArray[np.datetime64]:
        """When each stage begins, on the local clock."""
        return self._calendar.times(self._system.N)

    @cached_property
    def hour(self) -> Floats:
        """The time of day at which each stage begins, in hours: 6.5 for 06:30.

        To select the one stage of each day that contains a given time, use `at`.
        """
        hours = (self.times.view(np.int64) % 1440 / 60).view(TimeOfDay)
        hours.clock = None if self._system.is_trial else self._calendar
        return hours

    def at(self, hour: float) -> NDArray[np.bool_]:
        """Return a mask that is true once a day, at the stage that contains the time `hour`.

        That is the last stage that starts at or before `hour`, whatever the data's start and step.
        If a clock change skips the time, the stage before the change is marked. If a clock change
        repeats it, only the first occurrence counts.

        Args:
            hour: The time of day, from 0 to 24, such as 6.5 for 06:30.

        Returns:
            A series of booleans, for `where=` or for arithmetic.

        Raises:
            InputError: The hour is out of range, or the series have no calendar.
        """
        if not 0 <= memory.finite("The hour of m.at", hour) <= 24:
            raise InputError(f"The hour of m.at is {hour}: give 0 to 24, such as 6.5 for 06:30.")
        return self._calendar.stages_at(hour, self._system.N)

    @cached_property
    def weekday(self) -> NDArray[np.int64]:
        """The day of the week of each stage, from 0 for Monday to 6 for Sunday."""
        return (self.times.view(np.int64) // 1440 + 3) % 7

    @cached_property
    def month(self) -> NDArray[np.int64]:
        """The month of each stage, from 1 for January to 12 for December."""
        return periods(self.times, "month") % 12 + 1

    @sized
    def state(
        self,
        name: str,
        unit: str = "",
        *,
        size: int | None = None,
        start: Any = 0,
        lower: Any = -inf,
        upper: Any = inf,
    ) -> Any:
        """Declare a state variable. Its dynamics must then be given with `rate` or `step`.

        Args:
            name: Its name in tables and errors.
            unit: Its unit in tables and errors.
            size: Its number of elements, which makes it a vector. In `start`, `lower` and `upper`,
                a 1-D array then gives one value for each element, and a time series must be a row
                of a 2-D array.
            start: Its initial value.
            lower: Its lower bound, as a number or a series. The bound holds at every stage, and for
                the terminal state.
            upper: Its upper bound, in the same form.

        Returns:
            The variable, or with `size` a vector of them.

        Raises:
            InputError: The name is taken, or a shape does not fit.
        """
        bounds = self._bounds(name, lower, upper)
        start = memory.finite(f"The start of {name}", start)
        variable = Variable(Label(name, unit), True, *bounds, start=start)
        variable.end_lower, variable.end_upper = bounds
        return self._system.add(variable)

    @sized
    def control(
        self,
        name: str,
        unit: str = "",
        *,
        size: int | None = None,
        lower: Any = -inf,
        upper: Any = inf,
        integer: bool = False,
        recourse: bool = False,
        penalty: Any = None,
        put_off: bool | float = False,
    ) -> Any:
        """Declare a control: a decision variable that is chosen at each stage.

        Args:
            name: Its name in tables and errors.
            unit: Its unit in tables and errors.
            size: Its number of elements, which makes it a vector, as in `state`.
            lower: Its lower bound, as a number or a series.
            upper: Its upper bound, in the same form.
            integer: Whether it is an integer, which makes the problem mixed-integer.
            recourse: Whether the simulated plant may adjust this control to absorb a plan's error,
                as it would adjust the power bought from the grid.
            penalty: A cost per unit and hour, which makes the control a slack. Its lower bound is
                then 0 by default, and it absorbs any error that the recourse controls cannot.
            put_off: Whether to break ties by postponing this control, as suits spilling. Among
                equal optima, the first move then uses as little of it as possible. A number gives
                its weight relative to other such controls.

        Returns:
            The variable, or with `size` a vector of them.

        Raises:
            InputError: The name is taken, or a shape does not fit.
        """
        if penalty is not None and (lower is None or (isinstance(lower, float) and lower == -inf)):
            lower = 0.0
        role = SLACK if penalty is not None else RECOURSE if recourse else CHOSEN
        bounds = self._bounds(name, lower, upper)
        variable = Variable(Label(name, unit), False, *bounds, role, is_integer=bool(integer))
        variable.put_off = float(put_off if isinstance(put_off, Real) else bool(put_off))
        if not 0 <= variable.put_off < inf:
            raise InputError(f"put_off of {name} is {put_off!r}: give True, or a weight above 0.")
        control = self._system.add(variable)
        if penalty is not None:
            self.cost(control * self._penalty(name, penalty))
        return control

    @elementwise
    def rate(self, state: Expression, change: Amount) -> None:
        """Give a state's dynamics as a rate of change per hour: d(state)/dt = `change`.

        All rates are discretised together and exactly, with a zero-order hold.

        Args:
            state: A variable that `m.state` returned.
            change: A linear expression in any states and controls.

        Raises:
            InputError: `state` is not a state, or already has a rate or a step.
        """
        self._move(self._system.rates, state, change)

    @elementwise
    def step(self, state: Expression, value: Amount) -> None:
        """Give a state's dynamics in discrete time: at the next stage, it equals `value`.

        Args:
            state: A variable that `m.state` returned.
            value: A linear expression in any states and controls.

        Raises:
            InputError: `state` is not a state, or already has a rate or a step.
        """
        self._move(self._system.steps, state, value)

    def cost(self, amount: Amount) -> None:
        """Add `amount` to the cost per hour. Squared terms are allowed, and make the problem a QP.

        Args:
            amount: A scalar expression. Sum a vector first.
        """
        self._system.cost.accumulate(self._system.expression(amount) * self.dt)

    @elementwise
    def require(
        self,
        relation: Relation,
        *,
        name: str | None = None,
        where: ArrayLike | None = None,
        penalty: Any = None,
    ) -> None:
        """Add a constraint.

        Args:
            relation: Two expressions compared by <=, >= or ==.
            name: Its name in errors and duals.
            where: A series that is true at the stages where the constraint applies. By default it
                applies at all stages.
            penalty: A cost for each unit and hour of violation, which makes the constraint soft.

        Raises:
            InputError: The relation is not convex, or names no state or control.
        """
        system, label = self._system, self._label(relation, name)
        holds = None if where is None else as_number(where, system.N, "where") != 0
        price = None if penalty is None else self._penalty(label, penalty) * self.dt
        requirements.add(system, relation, label, bool(name), holds, price)

    @elementwise
    def require_final(
        self, relation: Relation, *, name: str | None = None, penalty: float | None = None
    ) -> None:
        """Add a terminal constraint, on the states after each horizon's last stage.

        Args:
            relation: Two linear expressions in the states, compared by <=, >= or ==.
            name: Its name in errors.
            penalty: A cost for each unit of violation, which makes the constraint soft.

        Raises:
            InputError: The relation has a control or a series.
        """
        system, label = self._system, self._label(relation, name or self._system.unused("final"))
        terminal.check(system, relation.difference, f"The final requirement {label}")
        system.check_convex(relation.difference, relation.side, f"The final requirement {label}")
        if penalty is not None:
            self._penalty(label, penalty := memory.finite(f"The penalty of {label}", penalty))
        system.final_limits.append((relation, label, penalty))

    def final_cost(self, amount: Amount) -> None:
        """Add a cost on the terminal state, such as minus the value of what is left in a store.

        Args:
            amount: A sum of states, or of their squares.

        Raises:
            InputError: The amount has a control or a series.
        """
        expression = self._system.expression(amount)
        terminal.check(self._system, expression, "The final cost")
        self._system.final_cost += expression

    @elementwise
    def max(self, *amounts: Amount) -> Expression:
        """Return the maximum of some expressions within each stage.

        To keep the problem convex, the result may only be minimised as a cost, or bounded from
        above.

        Args:
            *amounts: Two or more expressions. Vectors are compared element by element.

        Returns:
            An expression for the maximum.
        """
        return self._extreme("max", amounts)

    @elementwise
    def min(self, *amounts: Amount) -> Expression:
        """Return the minimum of some expressions within each stage.

        To keep the problem convex, the result may only be maximised as a revenue, or bounded from
        below.

        Args:
            *amounts: Two or more expressions. Vectors are compared element by element.

        Returns:
            An expression for the minimum.
        """
        return self._extreme("min", amounts)

    @elementwise
    def piecewise(self, amount: Amount, points: Sequence[tuple[float, float]]) -> Expression:
        """Return the piecewise linear function through `points`, evaluated at `amount`.

        A convex function may be used wherever a `max` may, and a concave function wherever a `min`
        may.

        Args:
            amount: The function's argument.
            points: Pairs (x, y), with x rising. The first and last pieces extend beyond the points.

        Returns:
            An expression for the function's value.

        Raises:
            InputError: The curve is neither convex nor concave.
        """
        table, expression = as_floats("The points", points), self._system.expression(amount)
        if table.shape[1:] != (2,) or len(table) < 2 or not (np.diff(table[:, 0]) > 0).all():
            raise InputError(
                f"The points for ({expression.text()}) must be pairs (x, y), with x rising."
            )
        slopes = np.diff(table[:, 1]) / np.diff(table[:, 0])
        bends = np.diff(slopes) / (np.abs(slopes).max() or 1.0)
        lines = [(expression - x) * slope + y for (x, y), slope in zip(table, slopes, strict=False)]
        if (np.abs(bends) < 1e-12).all():
            return lines[0]
        if (bends > 1e-12).any() and (bends < -1e-12).any():
            raise InputError(
                f"The curve of ({expression.text()}) is neither convex nor concave: its slopes are "
                f"{slopes.tolist()}. Choose among its parts with an integer control."
            )
        return self._extreme("max" if bends.sum() > 0 else "min", lines)

    @elementwise
    def delay(self, amount: Amount, hours: float, *, start: float | None = None) -> Expression:
        """Return the value that `amount` had `hours` earlier.

        Args:
            amount: A sum of states and controls.
            hours: The delay. `m.dt` is one stage.
            start: The value of `amount` before the first stage. By default it is computed with the
                states at their initial values, and the controls as near to 0 as their bounds allow.

        Returns:
            An expression for the delayed value.

        Raises:
            InputError: The delay is negative, or needs too many states.
        """
        return memory.delay(self._system, self._system.expression(amount), hours, self.dt, start)

    @elementwise
    def ramp(
        self, amount: Expression, up: Any, down: Any = None, *, start: float | None = None
    ) -> None:
        """Limit how fast `amount` changes.

        Args:
            amount: A sum of states and controls.
            up: Its largest rise per hour.
            down: Its largest fall per hour; by default `up`.
            start: The value of `amount` before the first stage, with the same default as in
                `delay`.
        """
        expression = self._system.expression(amount)
        rise, fall = (
            as_number(limit, self._system.N, f"The ramp of {expression.text()}")
            for limit in (up, up if down is None else down)
        )
        memory.ramp(self._system, expression, rise, fall, self.dt, start)

    @elementwise
    def peak(
        self,
        amount: Amount,
        rate: Any,
        *,
        period: str = "month",
        start: float = 0,
        most: float = inf,
        name: str = "peak",
        interval_minutes: int | None = None,
        first_day: int = 1,
    ) -> Expression:
        """Add a demand charge, on the highest meter reading of each billing period.

        Args:
            amount: What the meter reads, such as the power from the grid.
            rate: The charge for each unit of the peak: a number, or a series that is constant
                within each billing period.
            period: "day", "week", "month" or "year".
            start: The present period's peak so far.
            most: An upper limit on the peak.
            name: The name of the peak's state.
            interval_minutes: The interval over which the meter averages; by default one stage.
                Intervals are aligned with the clock, and the step must divide them. If the data
                cuts an interval short, its reading is the mean of the stages that are there.
            first_day: The day of the month on which a billing period begins. In a month that is too
                short, it begins on the last day.

        Returns:
            The state that holds the peak of the period's finished intervals.

        Raises:
            InputError: The step does not divide the interval, or the rate changes within a bill.
        """
        system, price = self._system, self._penalty(name, rate)
        bill = billing(system, self._calendar, name, period, first_day, interval_minutes)
        return peaks.peak(system, system.expression(amount), price, bill, start, most, name)

    @elementwise
    def tiered_peak(
        self,
        amount: Amount,
        tiers: Sequence[tuple[float, float]],
        *,
        period: str = "month",
        days: int = 1,
        name: str = "peak",
        interval_minutes: int | None = None,
        first_day: int = 1,
        start: Sequence[float] = (),
    ) -> None:
        """Add a tiered demand charge, whose fee depends on the peak of each billing period.

        Each period pays the fee of the lowest tier whose limit its peak does not exceed. If the
        horizon ends within a period, the part of the fee above the lowest tier's is charged pro
        rata.

        Args:
            amount: What the meter reads.
            tiers: Pairs (limit, fee), both rising. The peak may not exceed the last limit.
            period: "day", "week", "month" or "year".
            days: The billed peak is the mean of this number of the period's largest daily peaks.
            name: The name of the peak's state.
            interval_minutes: The interval over which the meter averages; by default one stage.
                Intervals are aligned with the clock, and the step must divide them. If the data
                cuts an interval short, its reading is the mean of the stages that are there.
            first_day: The day of the month on which a billing period begins. In a month that is too
                short, it begins on the last day.
            start: The peaks of the present period's finished days.

        Raises:
            InputError: The tiers do not rise, or the step does not divide the interval.
        """
        system = self._system
        bill = billing(system, self._calendar, name, period, first_day, interval_minutes)
        tiered_peak(system, system.expression(amount), tiers, bill, days, start, name)

    @property
    def _calendar(self) -> Clock:
        return calendar_of(self._series, "A model with a time of day, a date or a billing period")

    def _extreme(self, kind: str, amounts: Sequence[Amount]) -> Expression:
        if len(amounts) < 2:
            raise InputError(
                f"m.{kind} compares amounts within a stage: give two or more, or use m.peak."
            )
        return self._system.extreme(kind, [self._system.expression(item) for item in amounts])

    def _bounds(self, name: str, lower: Any, upper: Any) -> tuple[Number, Number]:
        N = self._system.N
        return (
            -inf if lower is None else as_number(lower, N, f"A bound of {name}"),
            inf if upper is None else as_number(upper, N, f"A bound of {name}"),
        )

    def _penalty(self, name: str, given: Any) -> Number:
        price = as_number(given, self._system.N, f"The penalty or rate of {name}")
        if price < 0 if type(price) is float else np.any(price < 0):
            self._system.refuse(f"The penalty or rate of {name} is negative: give a cost from 0.")
        return price

    def _move(self, laws: dict[int, Expression], state: Expression, amount: Amount) -> None:
        system, j = self._system, self._system.index(state)
        if j is None or not system.variables[j].is_state:
            raise InputError(
                f"{state!r} is not a state: give what m.state returned, and then its law."
            )
        if not (system.rates or system.steps):  # before the laws, whose work grows as n_x^2
            check_sizes(sum(each.is_state for each in system.variables), 0, 0, system.N)
        if j in system.rates or j in system.steps:
            raise InputError(f"{state.text()} has two rates or steps: give it one, with all terms.")
        laws[j] = system.expression(amount)
        system.check_convex(laws[j], "==", f"The law of {state.text()}")

    def _label(self, relation: Any, name: str | None) -> str:
        if type(relation) is not Relation or not relation.difference.terms:
            raise InputError(
                f"The requirement {name or ''} names no state or control: give a relation such as "
                "heat <= 12."
            )
        difference = self._system.expression(relation.difference)
        return str(name) if name else self._system.unused(f"relation of {difference.text()}")
