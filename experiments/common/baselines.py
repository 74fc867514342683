"""The baselines that a long-horizon method is measured against. They use only the public API."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

import dhmpc_core as dh

Floats = NDArray[np.float64]
NEVER = -(2**62)
TIE_BREAK = 1e-3  # a firmness that only chooses, among equal plans, the one nearest the target


def myopic(N: int, stages_per_hour: int, hours: float = 2) -> dh.Controller:
    """Return a controller that solves the full problem, but looks only `hours` ahead."""
    return dh.Controller(horizon=min(N, max(round(hours * stages_per_hour), 1)))


class Jittered:
    """The exact controller, with its control costs scaled by random factors within `size` of 1.

    The change is so small that it only alters which of several equally good plans is chosen. The
    factors are tied to the absolute hour, so that successive plans see the same costs.
    """

    def __init__(self, stages_per_hour: int, size: float = 1e-6, seed: int = 0) -> None:
        self._controller, self._hour = dh.Controller(), stages_per_hour
        self._factors = 1 + size * np.random.default_rng(seed).uniform(-1, 1, 10_007)

    @property
    def plan(self) -> dh.Plan:
        return self._controller.plan

    def step(self, state: Floats, forecast: dh.Problem, time: int) -> Floats:
        hours = (time + np.arange(forecast.N)[:, None]) // self._hour
        factors = self._factors.take(hours * forecast.n_u + np.arange(forecast.n_u), mode="wrap")
        jittered = forecast.window(0, forecast.N, state).replace(r=forecast.r * factors)
        return self._controller.step(state, jittered, time)


class TwoLayer:
    """Hierarchical MPC: an hourly plan of the whole horizon steers a short plan at full resolution.

    The upper layer replans every `hours`. The lower layer plans at every step, and its horizon ends
    two replanning intervals after the latest upper plan was made.

    The lower layer's last state is priced at the upper layer's duals (the water values). Each unit
    by which that state misses the upper plan also costs `firmness` times the state's largest water
    value. So a firmness of 1 gives a terminal target, and 0 gives water values alone.
    """

    def __init__(self, N: int, stages_per_hour: int, hours: float = 4, firmness: float = 1) -> None:
        self._every = max(min(round(hours * stages_per_hour), N // 12), 1)
        hourly = dh.clock_grid(N, max(min(stages_per_hour, N // 24), 1))
        self._upper, self._lower = dh.Controller(hourly, blocks="end_state"), dh.Controller()
        self._firmness, self._planned_at = max(firmness, TIE_BREAK), NEVER

    @property
    def plan(self) -> dh.Plan:
        return self._upper.plan

    def step(self, state: Floats, forecast: dh.Problem, time: int) -> Floats:
        if time >= self._planned_at + self._every:
            self._replan(state, forecast, time)
        age = time - self._planned_at
        ahead = min(self._lead(age), len(self.plan.x) - 1 - age)
        # Water values do not tell of a deadline, so a state that has one is held to its target.
        firmness = np.where(self._has_deadline, max(self._firmness, 1), self._firmness)
        try:
            short = toward(forecast.window(0, ahead + 1, state), self.plan, age + ahead, firmness)
            return self._lower.step(state, short, time)[: forecast.n_u]
        except dh.InfeasibleError:
            return self._replan(state, forecast, time)

    def _lead(self, age: int) -> int:
        """Return the number of stages to the lower layer's target, `age` steps after a replan."""
        return 2 * self._every - age

    def _replan(self, state: Floats, forecast: dh.Problem, time: int) -> Floats:
        bounds = np.hstack([forecast.x_lower, forecast.x_upper])
        self._has_deadline = (bounds != bounds[0]).any(axis=0).reshape(2, -1).any(axis=0)
        self._planned_at = time
        return self._upper.step(state, forecast, time)


class Replan(TwoLayer):
    """A policy that solves the exact problem only every `hours`, and follows that plan in between.

    If the state or the forecast departs from the plan, a one-stage problem steers to the plan's
    next state.
    """

    def __init__(self, N: int, stages_per_hour: int, hours: float = 4) -> None:
        super().__init__(N, stages_per_hour, hours)
        self._upper = dh.Controller()

    def step(self, state: Floats, forecast: dh.Problem, time: int) -> Floats:
        if (age := time - self._planned_at) >= self._every:
            self._forecast = forecast
            return self._replan(state, forecast, time)
        if forecast.follows(self._forecast, age) and np.allclose(state, self.plan.x[age]):
            return self.plan.u[age]
        return super().step(state, forecast, time)

    def _lead(self, age: int) -> int:
        return 1


def toward(short: dh.Problem, plan: dh.Plan, stage: int, firmness: Floats) -> dh.Problem:
    """Return the problem `short`, with its last stage steered to the target `plan.x[stage]`.

    Each state gains the equality: state + shortfall - surplus = target. In the last stage,
    shortfall and surplus are priced at the plan's duals, plus a fine in proportion to `firmness`.
    """
    N, n_x, n_u, n_w = short.N, short.n_x, short.n_u, short.n_w
    values, eye = plan.duals.state_value, np.broadcast_to(np.eye(n_x), (N, n_x, n_x))
    value, fine = values[stage], firmness * np.abs(values[1:]).max(axis=0, initial=0.0)
    prices = np.zeros((N, 2 * n_x))
    prices[-1] = np.concatenate([fine + value, fine - value])
    prices[np.abs(prices) < 1e-9 * np.abs(short.r).max()] = 0.0  # the duals' rounding

    def widened(field: Floats, value: float = 0.0) -> Floats:
        return np.concatenate([field, np.full((*field.shape[:-1], 2 * n_x), value)], axis=-1)

    # The water values cover the last stage too, so it costs nothing else.
    costs = {name: getattr(short, name).copy() for name in ("q", "r", "Q", "R", "S")}
    for cost in costs.values():
        cost[-1] = 0.0
    return short.replace(
        B=widened(short.B),
        E=np.concatenate([short.E, eye], axis=1),
        F=np.block([[widened(short.F)], [np.zeros((N, n_x, n_u)), eye, -eye]]),
        w=np.hstack([short.w, np.broadcast_to(plan.x[stage], (N, n_x))]),
        q=costs["q"],
        r=np.hstack([costs["r"], prices]),
        Q=costs["Q"],
        R=widened(widened(costs["R"]).mT),
        S=widened(costs["S"]),
        u_lower=widened(short.u_lower),
        u_upper=widened(short.u_upper, np.inf),
        controls=[*short.controls, *(f"off target {j}" for j in range(2 * n_x))],
        balances=[*short.balances, *(f"target {i}" for i in range(n_w, n_w + n_x))],
        **dict.fromkeys(["final_cost", "final_Q", "final_lower", "final_upper"]),
    )
