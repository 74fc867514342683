"""Plants beyond the campus in the experiments: small ones, users' functions, and integers."""

import numpy as np
import pandas as pd
import pytest
from dhmpc_core.experiments.common import style
from dhmpc_core.experiments.common.closed_loop import optima, run
from dhmpc_core.experiments.common.study import load_model
from dhmpc_core.experiments.studies.benchmark.peers import make_peer
from dhmpc_core.experiments.studies.closed_loop import figures as loop_plots
from dhmpc_core.experiments.studies.frontier.tables import ranking
from dhmpc_core.experiments.studies.trajectory import figures as plan_plots

import dhmpc_core as dh
from dhmpc_core.models import Battery, Building, Home
from dhmpc_core.runs import read_table
from dhmpc_core.theory import paper_form

OWN = """
import dhmpc_core as dh
from dhmpc_core.models import Battery

def pump(m, size=4.0, whole=False, final=False, square=False):
    level = m.state("level", "kWh", lower=0, upper=size)
    on = m.control("on", lower=0, upper=1, integer=whole)
    lack, spill = (m.control(name, "kW", penalty=5) for name in ("lack", "spill"))
    m.rate(level, 2 * m.delay(on, 1) + lack - spill - 0.7)
    m.cost(2 * on * m.series("price"))
    if final:
        m.require_final(level >= 1)
    if square:
        m.cost((level - 1) ** 2)

def annotated(words: dh.Equations, size):
    pump(words, size)

def stateless(m):
    m.cost(m.control("sell", lower=-1, upper=1) * m.series("price"))

def factory(hours):
    return Battery(capacity=hours * 10_000)
"""


@pytest.fixture
def own(tmp_path, monkeypatch):
    (tmp_path / "own_plants.py").write_text(OWN)
    monkeypatch.syspath_prepend(tmp_path)
    return ["plant=own", "plant._target_=own_plants.pump", "data=home", "scenarios=1"]


@pytest.fixture
def figures(monkeypatch):
    """By name, laid out but not rendered."""
    drawn = {}
    for module in (style, loop_plots, plan_plots):
        monkeypatch.setattr(module, "save", lambda fig, path: drawn.update({path.name: fig}))
    return drawn


@pytest.mark.slow
@pytest.mark.parametrize("plant", ["building", "home"])
def test_the_frontier_knows_a_house_and_finds_no_negative_regret(dhmpc, tmp_path, plant):
    keys = [f"data={plant}", f"study_definitions.ranking.plants=[{plant}]", "studies=ranking"]
    assert dhmpc("frontier", *keys, "scenarios=1", "schemes=[full,adaptive]") == 0
    runs = read_table(tmp_path / "out" / plant / "frontier/summary.csv").set_index("scheme")
    assert runs["regret"].min() > -1e-6
    assert runs.at["full", "penalty"] == 0
    assert not runs["regret_is_bound"].any()


@pytest.mark.slow
def test_the_noise_suits_degrees_and_moves_the_plants_own_controls(dhmpc, tmp_path, figures):
    keys = ["plant=building", "data=building", "samples=2", "sweep_samples=1", "perturb_window=1"]
    assert dhmpc("sensitivity", *keys, "draw=true") == 0
    folder = tmp_path / "out/building/sensitivity"
    assert list(read_table(folder / "summary.csv").query("kind == 'loads'")["sigma"]) == [0.1, 10]
    assert not read_table(folder / "controls.csv")["name"].str.contains("margin").any()
    assert figures["sensitivity_scatter"].axes[0].get_ylabel() == "sample"


@pytest.mark.slow
@pytest.mark.parametrize("tracking", [False, True])
def test_zones_run_in_the_papers_experiments(dhmpc, tmp_path, figures, tracking):
    keys = f"plant=zones plant.zones=3 plant.tracking={tracking} data=building scenarios=1".split()
    keys += ["draw=true", "step_minutes=60"]
    results = tmp_path / "out/building"
    assert dhmpc("closed_loop", *keys, "schemes=[full,diffusing]", "direct_steps=2") == 0
    assert read_table(results / "closed_loop/summary.csv")["regret"].min() > -1e-5
    if tracking:
        assert "has squares" in read_table(results / "closed_loop/notes.csv")["note"].iloc[-1]
        assert not (results / "closed_loop/direct.csv").exists()
    else:
        assert read_table(results / "closed_loop/direct.csv")["objective_gap"].item() < 1e-7
    assert dhmpc("trajectory", *keys, "schemes=diffusing") == 0
    for panels in (figures["closed_loop_week"].axes[1:], figures["trajectory"].axes):
        titles = [ax.get_title("left").removeprefix("diffusing: ") for ax in panels]
        assert titles == ["air, all 3 [degC]", "mass, all 3 [degC]"]
        assert [len(ax.lines) for ax in panels] == [6, 6]
    assert dhmpc("sensitivity", *keys, "samples=2", "sweep_samples=1", "perturb_window=1") == 0
    assert read_table(results / "sensitivity/summary.csv")["first_move_rms"].max() > 0
    shown = read_table(results / "sensitivity/controls.csv").query("scatter_axis > 0")
    assert list(shown["name"]) == ["heat[0]", "heat[1]"]


def test_a_target_is_a_function_of_m_or_returns_a_model(own):
    series = dh.Series({"price": np.ones(3)}, 60)
    for name in ("pump", "annotated"):
        model = load_model({"_target_": f"own_plants.{name}", "size": 7})
        assert model.problem(series).x_upper[0, 0] == 7
    assert load_model({"_target_": "own_plants.factory", "hours": 2}) == Battery(capacity=20_000)
    with pytest.raises(dh.InputError, match=r"give plant\.hours="):
        load_model({"_target_": "own_plants.factory"})
    with pytest.raises(dh.InputError, match="missing a required argument: 'size'"):
        load_model({"_target_": "own_plants.annotated"})


@pytest.mark.slow
def test_a_plant_without_a_state_is_refused(dhmpc, own, capsys):
    assert dhmpc("closed_loop", *own, "plant._target_=own_plants.stateless") == 1
    assert "has no state" in capsys.readouterr().err


@pytest.mark.slow
def test_integers_give_a_labelled_bound_and_no_storage_no_share(dhmpc, tmp_path, own, figures):
    keys = [*own, "plant.whole=true", "step_minutes=60", "days=0.25", "horizon_days=0.5"]
    keys += ["schemes=[full,diffusing]", "K=4", "scheme_definitions.diffusing.gap=0.01"]
    assert dhmpc("closed_loop", *keys, "draw=true") == dhmpc("report", *own) == 0
    assert dhmpc("frontier", *keys, "studies=[ranking,headline]", "draw=true") == 0
    folder = tmp_path / "out/home"
    runs = read_table(folder / "closed_loop/summary.csv")
    assert runs["regret_is_bound"].all() and runs["storage_value"].isna().all()
    assert "this plant has integers" in read_table(folder / "closed_loop/notes.csv")["note"].item()
    assert set(read_table(folder / "closed_loop/raw/states.parquet")["name"]) == {"level"}
    for page in ("REPORT.md", "FRONTIER.md"):
        text = (folder / page).read_text()
        assert "each regret is an upper bound" in text and "regret bound" in text
        assert "| of storage" not in text and "n/a of" not in text
    (panel,) = figures["closed_loop_regret"].axes
    assert "upper bound" in panel.get_xlabel()
    assert "upper bound" in figures["frontier_headline"].axes[0].get_ylabel()
    assert "\N{LESS-THAN OR EQUAL TO}" in figures["frontier_ranking"].axes[0].texts[0].get_text()


def test_the_final_state_is_valued_with_whole_numbers():
    """The last two hours pay 1 $/kWh to a full 1 kW battery that stores half of what it takes.

    With integers it first gives 0.5 kWh away, and then takes 1. Fractions do both at once.
    """
    sizes = {"capacity": 1, "power": 1, "initial_fill": 1, "discharge_efficiency": 1}
    battery = Battery(**sizes, charge_efficiency=0.5, exclusive=True)
    series = dh.Series({"price": [-2.0, -1, -1], "electric": np.zeros(3)}, 60)
    row = run(battery, series, None, {"grid": None}, 0, 1, 2)["runs"].iloc[0]
    assert (row["cost"], row["cost_to_go"]) == pytest.approx((0, -0.5))
    assert optima(battery, series)["optima"]["optimum"].item() == pytest.approx(-4 / 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "words"), [("whole", "integers"), ("final", "final terms"), ("square", "squares")]
)
def test_peers_and_theory_refuse_another_problem(dhmpc, own, capsys, key, words):
    model = load_model({"_target_": "own_plants.pump", key: True})
    problem = paper_form(model.problem(dh.Series({"price": np.ones(3)}, 60)))
    for peer in ("highspy", "linprog"):
        with pytest.raises(dh.InputError, match=f"has {words}"):
            make_peer(peer, problem, dh.Grid(range(3), 3))
    assert dhmpc("theory", *own, f"plant.{key}=true") == 1
    assert f"this plant has {words}" in capsys.readouterr().err


def test_a_small_bill_is_ranked_finer_than_cents():
    runs = pd.DataFrame({"scheme": ["slow", "fast"], "regret": [0.001, 0.004], "seconds": [2, 1]})
    runs = runs.assign(study="s", plant="p", forecast="f", K=1, penalty=0, steps=1)
    for optimum, ranks in ((20, [1, 2]), (200_000, [1, 1])):
        assert list(ranking(runs.assign(optimum=optimum, storage_value=np.nan))["rank"]) == ranks


DAY = {"price": 0.2, "export_price": 0.05, "electric": 1.0, "solar": 0.5, "outside": 0.0}


@pytest.mark.parametrize(
    ("plant", "changes", "words"),
    [
        (Building(), {"outside": 280}, "Check its unit"),
        (Building(), {"outside": 30}, "cannot cool"),
        (Building(), {"price": 200}, "median price"),
        (Building(heat_pump=0), {}, "needs 5 kW of heat"),
        (Building(coolest=25), {}, "above warmest"),
        (Home(), {"solar": 4000}, "solar peaks"),
        (Home(), {"solar": -2}, "solar is mostly negative"),
        (Home(), {"electric": 20}, "cannot meet electric"),
        (Home(), {"export_price": 0.3}, "export_price is above price"),
        (Home(battery=0), {}, "does nothing"),
        (Home(charger=0), {}, "at most 0 kWh"),
    ],
)
def test_a_house_warns_of_what_does_not_suit_it(plant, changes, words):
    def day(values):
        return dh.Series({name: np.full(24, value) for name, value in values.items()}, 60)

    assert type(plant)().check(day(DAY)) == []
    (warning,) = plant.check(day(DAY | changes))
    assert words in warning


@pytest.mark.parametrize(
    ("plant", "key", "value"),
    [
        (Building, "air_capacity", 0),
        (Building, "mass_capacity", 0),
        (Home, "efficiency", 0),
        (Home, "trip", 51),
    ],
)
def test_a_house_that_cannot_exist_is_refused(plant, key, value):
    with pytest.raises(dh.InputError, match=f"{key} is {value}: give a number"):
        plant(**{key: value})
