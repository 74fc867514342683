"""Every step of warm closed loops on random plants, against a cold solve by SciPy.

A cost with squares is solved by Clarabel instead.
The controller works in odd units, and SciPy on the same plant in kW and dollars. `make fuzz` runs
more seeds than the few that always run.
"""

import os

import numpy as np
import pytest
from cold_solve import WholeLP, flat
from random_plants import CONSTRUCTS, INTEGERS, SQUARES, Units, random_series, site

import dhmpc_core as dh
from dhmpc_core.problem.series import with_values

# Integers beside tiny entries, a degenerate tie, squares beside penalties or free variables, and
# tiny prices beside a constant cost.
ONCE_WRONG = [246, 1538, 682, 261, 349, 467, 902, 1201, 1386, 89, 840, 1077]
SEEDS = sorted({*range(*map(int, os.environ.get("DHMPC_FUZZ", "0:40").split(":"))), *ONCE_WRONG})
STEPS = 8


class Loop:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        share = rng.choice([0.1, 0.25, 0.6])
        has = {name for name in CONSTRUCTS if rng.random() < share}
        self.N = N = round(np.exp(rng.uniform(np.log(2), np.log(700))))
        if rng.random() < 0.15:
            has, self.N = has | {str(rng.choice(INTEGERS))}, (N := min(N, int(rng.integers(2, 13))))
        elif rng.random() < 0.1:  # ties, on a horizon that the exact solver takes in parts
            has, self.N = has | {"spill", "leak"}, (N := int(rng.integers(250, 701)))
        elif rng.random() < 0.2:
            has, self.N = has - {"spill"} | {*rng.choice(SQUARES, 2)}, (N := min(N, 150))
        if "vector" in has:
            self.N = N = min(N, 250)
        k, self.units = rng.uniform(0.5, 1.5, 16), Units.draw(rng)
        self.model = dh.Plant(site, has=has, k=k, units=self.units)
        self.plain = dh.Plant(site, has=has, k=k, units=Units())
        self.series = random_series(rng, N + 12 * STEPS, int(rng.choice([5, 15, 60])))
        self.whole = self.model.problem(self.series), self.plain.problem(self.series)
        self.fresh, self.disturbed, self.skipped = rng.choice([0, 0, 0.3, 1], 3)
        self.grid, blocks = None, "paper"
        if (kind := rng.random()) < 0.1:
            self.grid, blocks = dh.Grid(range(N), N), str(rng.choice(["paper", "end_state"]))
        elif kind < 0.3 and N > 3:
            self.grid = dh.diffusing_grid(N, int(rng.integers(3, min(N, 40) + 1)))
        self.controller = dh.Controller(self.grid, blocks=blocks, gap=1e-9)
        self.is_exact = self.grid is None or self.grid.K == N

    def forecasts(self, now):
        """In the controller's units, and in plain ones."""
        if self.rng.random() >= self.fresh:
            return [problem.window(now, self.N) for problem in self.whole]
        truth = self.series.window(now, self.N)
        factors = 1 + 0.1 * self.rng.standard_normal((3, 1)) * np.linspace(0, 1, self.N)
        values = {name: truth[name] * f for name, f in zip(truth.values, factors, strict=True)}
        return [model.problem(with_values(truth, values)) for model in (self.model, self.plain)]

    def step(self, now, state):
        """The next state, in plain units."""
        forecast, plain = self.forecasts(now)
        if self.rng.random() < self.disturbed:
            state[:2] += self.rng.normal(0, 1, 2)
        state = state.clip(plain.x_lower[0], plain.x_upper[0])
        oracle, units = WholeLP(plain.window(0, self.N, state)), self.units.of_states(forecast)
        try:
            move = self.controller.step(state * units, forecast, now)
        except dh.InfeasibleError:
            assert not self.is_exact or oracle.optimum() is None
            return plain.state
        plan = self.controller.plan
        best = oracle.optimum(None if self.is_exact else plan.grid)
        assert best is not None
        assert plan.objective / self.units.money == pytest.approx(best, rel=1e-6, abs=1e-6)
        controls = self.units.of_controls(plain)
        x, u = plan.x / units, plan.u / controls
        assert move / controls == pytest.approx(u[0], abs=1e-6)
        if self.is_exact:
            z = flat(x, u, plan.final_state / units)
            assert oracle.violation(z) < 1e-5
            assert oracle.cost @ z + z @ oracle.hessian @ z + oracle.constant == pytest.approx(
                best, rel=1e-6, abs=1e-6
            )
            assert not (u[:, plain.integers] % 1).any()
        return plain.A[0] @ x[0] + plain.B[0] @ u[0] + plain.v[1]


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_each_step_is_the_cold_optimum(seed):
    loop, now = Loop(seed), 0
    state = loop.whole[1].state
    for _ in range(STEPS if loop.N < 100 else STEPS // 2):
        state = loop.step(now, state)
        now += 1 + int(loop.rng.integers(1, 12)) * (loop.rng.random() < loop.skipped)
