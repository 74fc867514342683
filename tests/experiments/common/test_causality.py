"""From the files to the moves, nothing depends on a row that is not yet known."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from dhmpc_core.experiments.common import baselines
from dhmpc_core.experiments.common.closed_loop import closed_loop_tasks
from dhmpc_core.experiments.common.schemes import define_scheme
from dhmpc_core.experiments.common.study import load_study
from dhmpc_core.experiments.studies.yardsticks.rules import Period
from dhmpc_core.experiments.studies.yardsticks.tasks import yardstick_tasks
from invented_yardsticks import invent
from omegaconf import OmegaConf

import dhmpc_core as dh

# The changed rows have negative prices, at which a battery would burn energy.
pytestmark = pytest.mark.filterwarnings("ignore:.*opposite flows at once")

# Oslo's clocks go forward on 31 March, while the run keeps to winter time.
TIMES = pd.date_range("2024-03-20", "2024-04-06", freq="h", tz="Europe/Oslo")
STEPS, HORIZON = 2, 48


def row(time):
    return TIMES.get_loc(pd.Timestamp(f"2024-{time}", tz="Europe/Oslo"))


def write(folder, price=None, electric=None, issues=None):
    """Both files, with other numbers from the rows given on."""
    random = np.random.default_rng(0)
    data = pd.DataFrame({"time": TIMES, "price": random.uniform(0.02, 0.2, len(TIMES))})
    data["electric"] = random.uniform(20_000, 30_000, len(TIMES))
    rows = [(k, k + h, m) for k in range(0, len(TIMES) - 9, 5) for h in range(9) for m in (1, 2)]
    issued, valid, member = np.transpose(rows)
    table = pd.DataFrame({"issued": TIMES[issued], "valid": TIMES[valid], "member": member})
    table["electric"] = random.uniform(20_000, 30_000, len(table))
    for name, first in {"price": price, "electric": electric}.items():
        if first is not None:
            data.loc[first:, name] *= -0.3
    if issues is not None:
        table.loc[issued >= issues, ["electric", "member"]] += 3000
    data.to_csv(folder / "data.csv", index=False)
    table.to_csv(folder / "issues.csv", index=False)


def study_of(folder, kind, known=None):
    forecast = {"_target_": f"dhmpc_core.forecast.{kind}", "known": known}
    if kind == "Issued":
        forecast["table"] = {"path": str(folder / "issues.csv")}
    data = {"path": str(folder / "data.csv"), "timezone": "Europe/Oslo"}
    data["series"] = {"electric": {"resample": "hold"}}
    keys = {"plant": {"_target_": "dhmpc_core.models.Battery"}, "forecast": forecast, "data": data}
    sizes = {"step_minutes": 60, "scenarios": 1, "days": 1, "horizon_days": 2}
    return load_study(OmegaConf.create(keys | sizes))


def seen(folder, kind, now, known=None, hide_present=False, **changes):
    """Every forecast, member and move of the steps that end with `now`, as one vector."""
    write(folder, **changes)
    study, start = study_of(folder, kind, known), now + 1 - STEPS
    series, forecast = study.series, study.forecast
    keys = {"horizon": HORIZON, "steps": STEPS, "start": start, "forecast": forecast}
    keys["hide_present"] = hide_present
    controllers = (
        dh.Controller(),
        dh.Controller(dh.diffusing_grid(HORIZON, 8), tree=dh.Tree(4, [2, 2])),
        baselines.myopic(HORIZON, 1),
        baselines.Replan(HORIZON, 1),
        baselines.TwoLayer(HORIZON, 1),
        baselines.TwoLayer(HORIZON, 1, firmness=0),
        baselines.Jittered(1),
    )
    moves = np.array([dh.simulate(study.model, series, each, **keys).u for each in controllers])
    if hide_present:  # the battery's own flows; the grid answers the present load
        return moves[..., :2].ravel()
    paths = [forecast.predict(series, stage, HORIZON) for stage in range(start, now + 1)]
    paths += forecast.members(series, now, HORIZON)[0]
    return np.concatenate([moves.ravel(), *(v for path in paths for v in path.values.values())])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "now"),
    [*(("Learned", now) for now in (4, 39, 24 * 13 - 2)), ("Persistence", 39), ("Issued", 39)],
)
def test_later_rows_change_nothing(tmp_path, kind, now):
    before, later = seen(tmp_path, kind, now), now + 1
    after = seen(tmp_path, kind, now, price=later, electric=later, issues=later)
    assert np.array_equal(before, after)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "now", "end"),
    [
        ("Learned", "12:00", "04-03 00:00"),
        *((kind, "13:00", "04-04 00:00") for kind in ("Persistence", "Issued")),
    ],
)
def test_only_published_rows_count(tmp_path, kind, now, end):
    now, end, known = row(f"04-02 {now}"), row(end), {"price": "13:00"}
    before = seen(tmp_path, kind, now, known)
    after = seen(tmp_path, kind, now, known, price=end, electric=now + 1, issues=now + 1)
    assert np.array_equal(before, after)


@pytest.mark.slow
def test_the_last_row_that_is_known_does_count(tmp_path):
    now, known = row("04-02 13:00"), {"price": "13:00"}
    before = seen(tmp_path, "Issued", now, known)
    for change in ({"price": row("04-03 23:00")}, {"electric": now}, {"issues": now // 5 * 5}):
        assert not np.array_equal(before, seen(tmp_path, "Issued", now, known, **change))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["Learned", "Persistence", "Issued"])
def test_a_hidden_present_row_changes_no_move(tmp_path, kind):
    now = 24 * 13 - 2
    before = seen(tmp_path, kind, now, hide_present=True)
    after = seen(tmp_path, kind, now, hide_present=True, price=now, electric=now, issues=now)
    assert np.array_equal(before, after)
    assert not np.array_equal(before, seen(tmp_path, kind, now, hide_present=True, price=now - 30))


def test_a_misspelt_known_series_is_refused_before_the_run(tmp_path):
    write(tmp_path)
    with pytest.raises(dh.InputError, match="The nearest is 'price'"):
        study_of(tmp_path, "Learned", {"prise": "always"})


def test_a_run_is_handed_the_history_that_its_forecast_reads():
    keys = {"plant": {"_target_": "dhmpc_core.models.Battery"}, "data": {"name": "synthetic"}}
    keys |= {"forecast": {"_target_": "dhmpc_core.forecast.Learned"}, "step_minutes": 60}
    study = load_study(OmegaConf.create(keys | {"scenarios": 3, "days": 1, "horizon_days": 1}))
    tasks = closed_loop_tasks(
        study, [define_scheme({"full": {}}, "full", N=24, K=1, step_minutes=60)]
    )
    runs = [task.arguments for task in tasks if "scheme" in task.label]
    assert [run["start"] // 24 for run in runs] == [0, 36, 57]


@pytest.mark.slow
def test_the_keys_reach_a_run(dhmpc, tmp_path):
    write(tmp_path)
    keys = "plant=battery data=file data.path=data.csv data.timezone=Europe/Oslo schemes=full"
    keys += (
        " step_minutes=60 scenarios=1 direct_steps=0 forecast=file forecast.table.path=issues.csv"
    )
    keys += " forecast.fallback._target_=dhmpc_core.forecast.Persistence"
    assert dhmpc("closed_loop", *keys.split(), "forecast.known.price=13:00") == 0
    assert dhmpc("closed_loop", *keys.split(), "hide_present=true") == 0


YARDSTICKS = OmegaConf.to_container(
    OmegaConf.load(Path(__file__).parents[3] / "conf/yardsticks.yaml")
)
TESTED = [
    (name, policy)
    for name, own in YARDSTICKS["policy_definitions"].items()
    for policy in ["rule", *own]
    if policy in YARDSTICKS["tested"] and name != "citylearn"  # which has a test of its own
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "policy"), TESTED)
def test_a_yardsticks_policy_sees_only_what_is_declared_known(tmp_path, monkeypatch, name, policy):
    def seen(steps, **changed):
        """The grid's power in the day's first steps, and the last one's forecast."""
        invent(tmp_path, monkeypatch, {name: {"test": Period("2021-01-30", 4)}}, changed)
        definition = YARDSTICKS["policy_definitions"][name].get(policy)
        (task,) = yardstick_tasks(name, "test", {policy: definition})
        run, function, settings = task.arguments.values()
        values = [function(replace(run, steps=steps), **settings)[0]]
        if settings:
            path = settings["forecast"].predict(run.series, run.start + steps - 1, 48)
            values += path.values.values()
        return np.concatenate(values)

    load, spot = "Load (kW)", "DA Price (NOK/kWh)"
    # The steps to run, each column's first row that is unknown by then, and its last known one.
    cases = {
        "trondheim": [
            (13, {load: ("01-30 13:00", "01-30 12:00"), spot: ("01-31 00:00", "01-30 23:00")}),
            (14, {spot: ("02-01 00:00", "01-31 23:00")}),
        ],
        "solar_home": [(20, dict.fromkeys(["GC", "GG"], ("01-30 10:00", "01-30 09:30")))],
    }
    for steps, rows in cases[name]:
        before = seen(steps)
        unknown = {column: f"2021-{times[0]}" for column, times in rows.items()}
        assert np.array_equal(before, seen(steps, **unknown))
        for column, (_, known) in rows.items() if policy != "rule" else ():
            assert not np.array_equal(before, seen(steps, **{column: f"2021-{known}"}))
