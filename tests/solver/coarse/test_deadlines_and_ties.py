import numpy as np
import pytest
from scipy.signal import lfilter

import dhmpc_core as dh
from dhmpc_core.models import HVAC, Battery, Home

N = 192
HOURS = (12 + np.arange(N + 96) / 4) % 24
PLUGGED = (HOURS >= 19) | (HOURS < 5.5)
# Cheapest just as the van leaves, so that a plan wants to wait too long.
NIGHTS = dh.Series({"price": 0.2 - 0.1 * np.cos((HOURS - 8) * np.pi / 12)}, 15, "2026-01-05T12:00")
GRIDS = {
    "diffusing": dh.diffusing_grid(N, 12, 1),
    "equal": dh.equal_grid(N, 6),
    "full_then_sparse": dh.full_then_sparse_grid(N, 6),
    "aligned": dh.aligned_grid(N, 12, 4),
    "clock": dh.clock_grid(N, 16),
    "adaptive": dh.adaptive_grid(N, 12, 1),
}


def van(m, leak=0.0, form="bound", charger=6):
    plugged = (m.hour >= 19) | (m.hour < 5.5)
    energy = m.state("energy", "kWh", start=40, lower=0, upper=60)
    charge = m.control("charge", "kW", lower=0, upper=charger * plugged)
    m.rate(energy, charge - 2 * ~plugged - leak * energy)
    m.require(energy >= 60, where=m.hour == 5.5, penalty=100 if form == "soft" else None)
    m.cost(m.series("price") * charge)


class MatrixVan(dh.Model):
    series = {"price": ""}  # noqa: RUF012

    def __init__(self, leak=0.0):
        self.leak = leak

    def problem(self, series):
        hour = series.times.view(np.int64) % 1440 / 60
        plugged = (hour >= 19) | (hour < 5.5)
        return dh.Problem(
            **{"A": [[1 - self.leak / 4]], "B": [[0.25]], "r": series["price"] / 4, "state": 40},
            v=-0.5 * ((hour > 5.5) & (hour <= 19)),
            **{"x_lower": 60 * (hour == 5.5), "x_upper": 60, "u_lower": 0, "u_upper": 6 * plugged},
        )


def night(model, controller):
    return dh.simulate(model, NIGHTS, controller, horizon=N, steps=72)


@pytest.mark.slow
@pytest.mark.parametrize("leak", [0, 0.02])
@pytest.mark.parametrize("form", ["matrices", "bound", "soft"])
def test_the_van_is_full_on_every_grid(form, leak):
    model = MatrixVan(leak) if form == "matrices" else dh.Plant(van, leak=leak, form=form)
    exact = night(model, dh.Controller()).cost.sum()
    for name, grid in GRIDS.items():
        record = night(model, dh.Controller(grid, blocks="end_state"))
        assert record.x[70, 0] == pytest.approx(60), name
        assert exact - 1e-6 <= record.cost.sum() < 1.25 * exact, name


@pytest.mark.parametrize("form", ["bound", "soft"])
def test_a_models_deadline_holds_with_the_papers_blocks(form):
    record = night(dh.Plant(van, form=form), dh.Controller(GRIDS["diffusing"]))
    assert record.x[70, 0] == pytest.approx(60)


@pytest.mark.slow
@pytest.mark.parametrize("leak", [0, 0.02])
@pytest.mark.parametrize("options", [{}, {"blocks": "end_state", "extra_edges": 0}])
@pytest.mark.parametrize("name", ["diffusing", "equal", "full_then_sparse"])
def test_a_missed_deadline_is_blamed_on_the_grid(name, options, leak):
    with pytest.raises(dh.InfeasibleError, match="The grid is at fault") as caught:
        night(MatrixVan(leak), dh.Controller(GRIDS[name], **options))
    assert "widen" not in str(caught.value).lower()


def test_a_verdict_that_ran_out_of_time_says_so(monkeypatch):
    class Slow:
        @staticmethod
        def exact(gap):
            raise dh.TimeLimitError

    monkeypatch.setattr("dhmpc_core.solver.blame.Planner", Slow)
    with pytest.raises(dh.InfeasibleError, match="The grid may be at fault"):
        night(MatrixVan(0), dh.Controller(GRIDS["equal"]))


@pytest.mark.parametrize("blocks", ["paper", "end_state"])
def test_a_deadline_out_of_reach_is_not_blamed_on_the_grid(blocks):
    with pytest.raises(dh.InfeasibleError, match="Widen a bound"):
        night(dh.Plant(van, charger=2), dh.Controller(GRIDS["diffusing"], blocks=blocks))


@pytest.mark.parametrize("blocks", ["paper", "end_state"])
@pytest.mark.parametrize("most", [0, 5, 32])
def test_added_edges_are_capped(most, blocks):
    def restless(m):
        level = m.state("level", start=1, lower=0, upper=9)
        m.rate(level, m.control("flow", lower=0, upper=2 + np.sin(m.hour)) - 1)
        m.require(level >= 1, where=m.hour % 1 == 0)

    problem, grid = dh.Plant(restless).problem(NIGHTS).window(0, N), dh.Grid([0, N - 1], N)
    for each in (problem, problem.replace(final_cost=1)):
        added = dh.solve(each, grid, blocks=blocks, extra_edges=most).grid.K - grid.K
        assert most / 2 <= added <= most


def test_the_papers_blocks_get_no_edges_from_matrices():
    grid = GRIDS["diffusing"]
    assert dh.solve(MatrixVan().problem(NIGHTS).window(0, N), grid).grid == grid


def island(m, put_off=False, leak=0.0):
    store = m.state("store", "kWh", start=200, lower=0, upper=400)
    charge = m.control("charge", "kW", lower=-100, upper=100)
    spill = m.control("spill", "kW", lower=0, recourse=True, put_off=put_off)
    shed = m.control("shed", "kW", penalty=5, put_off=put_off)
    m.rate(store, charge - leak * store)
    m.require(m.series("wind") + shed == 40 + charge + spill)


def wind(seed, stages):
    noise = np.random.default_rng(seed).normal(size=stages)
    return dh.Series({"wind": np.clip(90 + 70 * lfilter([0.3], [1, -0.95], noise), 0, 160)}, 30)


@pytest.mark.parametrize("leak", [0, 0.001])
@pytest.mark.parametrize("grid", [None, dh.diffusing_grid(240, 15)], ids=["exact", "coarse"])
def test_put_off_keeps_the_optimum_and_spills_only_what_cannot_be_stored(grid, leak):
    series, state = wind(0, 300), [200.0]
    plain, marked = (dh.Plant(island, put_off=b, leak=leak).problem(series) for b in (False, True))
    controller = dh.Controller(grid)
    for time in range(50):
        charge, spill, shed = controller.step(state, marked.window(time, 240))
        if time % 7 == 0:
            best = dh.solve(plain.window(time, 240, state), grid).objective
            assert controller.plan.objective == pytest.approx(best, rel=1e-7, abs=1e-6)
        state = marked.A[0] @ state + marked.B[0] @ [charge, spill, shed]
        assert spill < 1e-6 or charge > 100 - 1e-6 or state[0] > 400 - 1e-6


def test_which_plants_put_something_off():
    def marked(model):
        problem = model.problem(dh.Series({name: np.ones(4) for name in model.series}, 60))
        return [problem.controls[j].name for j in problem.put_off]

    assert [marked(model) for model in (Home(), HVAC(), Battery())] == [
        ["charge", "buy", "spill"],
        [],
        [],
    ]
