from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hydra import compose, initialize_config_dir
from hydra.utils import instantiate
from model_fixtures import PLANTS, campus, violation

import dhmpc_core as dh
from dhmpc_core.models import HVAC, Battery

ROOT = Path(__file__).parents[2]


def test_hvac_plan_obeys_the_plant_equations_as_written():
    series = campus(96)
    plan = dh.solve(HVAC().problem(series))
    u, dt = dict(enumerate(plan.u.T, 1)), 0.25
    residuals = [
        u[8] - 0.1296 * u[1] - 0.3773 * u[2] - 0.0068 * u[3] - 0.0105 * u[4] - series["electric"],
        u[9] - 0.51 * u[4],
        u[10] - 1.176 * u[3],
        u[4] - 1.13 * u[1] - u[7],
        u[1] + u[2] + u[5] + u[11] - u[12] - series["chilled_water"],
        1.367 * u[2] + u[3] - u[7] + u[6] + u[13] - u[14] - series["hot_water"],
        np.diff(plan.x[:, 0]) + dt * u[5][:-1],
        np.diff(plan.x[:, 1]) + dt * u[6][:-1],
    ]
    assert np.abs(np.concatenate(residuals)).max() < 1e-5
    assert plan.x[0] == pytest.approx([158_250, 87_900])
    slack = u[11] + u[12] + u[13] + u[14]
    cost = dt * (series["price"] * u[8] + 0.009 * u[9] + 0.018 * u[10] + 45 * slack)
    assert plan.objective == pytest.approx(cost.sum())


def test_tanks_saturate_and_the_shortfall_is_slack():
    series = campus(1)
    move = [0.0] * 14
    move[4], move[5] = series["chilled_water"][0], -1000.0
    move[2] = series["hot_water"][0] + 1000
    state, applied = HVAC().respond(series, 0, [100.0, 175_800 - 50], move)
    assert state == [0, 175_800]
    assert applied[4:6] == pytest.approx([400, -200])
    assert applied[10:] == pytest.approx([move[4] - 400, 0, 0, 800])


def test_a_rounding_size_overrun_books_nothing():
    series = campus(1)
    move = [0.0] * 14
    move[4], move[2] = series["chilled_water"][0], series["hot_water"][0]
    state, applied = HVAC().respond(series, 0, [move[4] / 4 - 1e-7, 0.0], move)
    assert state == [0, 0]
    assert applied[10:] == [0, 0, 0, 0]


@pytest.mark.parametrize("model", PLANTS.values(), ids=PLANTS)
def test_the_answer_to_moves_planned_for_other_data_is_feasible(model):
    series, other = campus(200), campus(200, seed=1)
    moves = np.random.default_rng(0).permutation(dh.solve(model.problem(other)).u)
    moves = np.repeat(moves[:5], 40, axis=0)  # held long enough to overrun the storage
    x, u = [model.problem(series).v[0].tolist()], []
    for stage, move in enumerate(moves):
        state, applied = model.respond(series, stage, x[-1], move.tolist())
        x.append(state)
        u.append(applied)
    assert violation(model.problem(series), np.array(x[:-1]), np.array(u)) < 1e-3


def test_battery_arbitrage_has_its_closed_form():
    series = dh.Series({"price": [0.02, 0.10], "electric": [20_000, 20_000]}, 60)
    battery = Battery(initial_fill=0, charge_efficiency=0.9, discharge_efficiency=0.8)
    baseline = dh.optimal_cost(battery.without_storage(series), series)
    assert baseline == pytest.approx(2400)
    assert baseline - dh.optimal_cost(battery, series) == pytest.approx(10_000 * (0.072 - 0.02))


def test_battery_books_what_exceeds_its_connection():
    series = dh.Series({"price": [0.02, 0.02], "electric": [50_000, -12_000]}, 60)
    _, applied = Battery().respond(series, 0, [1000.0], [0, 5000, 45_000, 0, 0])
    assert applied == pytest.approx([0, 950, 45_000, 4050, 0])
    _, applied = Battery().respond(series, 1, [39_050.0], [2000, 0, -10_000, 0, 0])
    assert applied == pytest.approx([1000, 0, -10_000, 0, 1000])


@pytest.mark.parametrize(("price", "stages"), [(-0.05, 8), (0.05, 0)])
def test_audit_counts_charging_while_discharging(price, stages):
    series = dh.Series({"price": [price] * 9, "electric": [20_000] * 9}, 1)
    battery = Battery(capacity=0)
    u = dh.solve(battery.problem(series)).u[:-1]
    assert battery.audit(u) == {"simultaneous_stages": stages}


def test_the_plant_without_tanks_meets_the_peak():
    series = campus(96, chilled_water=4, hot_water=6)
    plan = dh.solve(HVAC().without_storage(series).problem(series))
    assert series["chilled_water"].max() > 42_200 + 26_400
    assert np.abs(plan.u[:, [4, 5, 10, 11, 12, 13]]).max() < 1e-6


def test_documented_error_of_a_leak_over_a_long_block():
    rows = [
        line for line in (ROOT / "docs/plant.md").read_text().splitlines() if "% a day |" in line
    ]
    assert len(rows) == 3
    for row in rows:
        leak, *documented = (float(cell.split("%")[0]) for cell in row.strip("|").split("|"))
        battery, a = Battery(power=0, self_discharge=leak / 100), (1 - leak / 100) ** (1 / 1440)
        for L, error in zip((60, 900, 1440, 10_080), documented, strict=True):
            problem = battery.problem(campus(L + 1, step_minutes=1))
            kept = dh.solve(problem, dh.Grid([0, 1], L + 1)).x[-1, 0] / 20_000
            assert kept == pytest.approx(a / (1 + (L - 1) * (1 - a)), rel=1e-8)
            assert 100 * (kept - a**L) == pytest.approx(error, rel=0.05)


def test_end_state_blocks_are_exact_for_a_leak_under_a_held_control():
    L, a = 1440, 0.5 ** (1 / 1440)
    problem = Battery(self_discharge=0.5).problem(campus(L + 1, step_minutes=1))
    held = problem.replace(u_lower=[600, 0, 0, 0, 0], u_upper=[600, 0, 1e6, 0, 0])
    plan = dh.solve(held, dh.Grid([0, L], L + 1), blocks="end_state")
    assert plan.x[-1, 0] == pytest.approx(10_000 + 0.95 * 10 * (1 - a**L) / (1 - a), rel=1e-8)


@pytest.mark.parametrize(
    ("model", "scale", "words"),
    [
        (HVAC(), {"price": 1000}, "median price"),
        (HVAC(), {"hot_water": 1e-3}, "hot_water peaks"),
        (HVAC(), {"electric": 1000}, "electric peaks"),
        (HVAC(), {"electric": -1}, "electric is negative"),
        (HVAC(), {"chilled_water": 4}, "cannot meet chilled_water"),
        (Battery(), {"electric": 1e-3}, "electric peaks"),
        (Battery(), {"electric": 2}, "cannot meet electric"),
    ],
)
def test_unsuitable_data_draws_one_warning(model, scale, words):
    assert model.check(campus(400)) == []
    (warning,) = model.check(campus(400, **scale))
    assert words in warning


def test_a_peak_that_storage_covers_draws_no_warning():
    def load(hours):
        electric = np.where(np.arange(24) < hours, 54_000, 20_000)
        return dh.Series({"price": np.full(24, 0.05), "electric": electric}, 60)

    assert Battery().check(load(4)) == []
    assert "2016-01-01T04:00" in Battery().check(load(5))[0]


@pytest.mark.parametrize(
    ("model", "name", "value"),
    [
        (HVAC(), "chillers", -1),
        (HVAC(), "boilers", "large"),
        (HVAC(), "penalty", float("nan")),
        (HVAC(), "towers", float("inf")),
        (HVAC(), "initial_fill", 50),
        (HVAC(), "demand_rates", [1, 2]),
        (HVAC(), "demand_rates", -1),
        (Battery(), "charge_efficiency", 95),
        (Battery(), "discharge_efficiency", 0),
        (Battery(), "capacity", True),
    ],
)
def test_a_wrong_parameter_is_named(model, name, value):
    with pytest.raises(dh.InputError, match=name):
        replace(model, **{name: value})


@pytest.mark.parametrize("name", ["hvac", "battery", "hvac_demand_charge"])
def test_configs_agree_with_the_classes(name):
    with initialize_config_dir(str(ROOT / "conf"), version_base="1.3"):
        assert instantiate(compose("common", [f"plant={name}"]).plant) == PLANTS[name]
