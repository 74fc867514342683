import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from dhmpc_core.experiments.common import style
from dhmpc_core.experiments.common.cases import load_cases
from dhmpc_core.experiments.studies.frontier.ranking_figure import draw_ranking, shortlist
from dhmpc_core.experiments.studies.frontier.tables import headline, payoff, ranking
from hydra import compose, initialize_config_dir

import dhmpc_core as dh

CASE = {"study": "headline", "plant": "hvac", "forecast": "perfect"}


def runs(rows):
    columns = ["scenario", "scheme", "K", "regret", "penalty", "seconds"]
    return pd.DataFrame(rows, columns=columns).assign(**CASE, storage_value=1000.0, steps=1000)


SUMMARY = runs(
    [
        (0, "full", np.nan, 0, 7, 5),
        (0, "diffusing", 30, 100, 0, 1),
        (0, "move_blocking", 30, 80, 0, 4),
        (0, "adaptive_paper_blocks", 30, 50, 0, 2),
        (0, "adaptive", 30, 20, 0, 2),
        (5, "full", np.nan, 2, 0, 5),
        (5, "diffusing", 30, 300, 0, 1),
        (5, "move_blocking", 30, 300, 0, 4),
        (5, "adaptive_paper_blocks", 30, 180, 0, 2),
        (5, "adaptive", 30, 180, 3, 4),
    ]
)


def test_ranking_orders_by_regret_and_marks_what_nothing_beats():
    table = ranking(SUMMARY).set_index("scheme")
    assert table["rank"].to_dict() == {
        "full": 1,
        "adaptive": 2,
        "adaptive_paper_blocks": 3,
        "move_blocking": 4,
        "diffusing": 5,
    }
    assert list(table.index[~table["efficient"]]) == ["move_blocking"]
    columns = ["regret", "least_regret", "most_regret", "share_of_storage_value", "step_ms"]
    assert table.loc["adaptive", columns].tolist() == pytest.approx([100, 20, 180, 0.1, 3])


def test_the_shortlist_offers_more_regret_only_for_a_clearly_faster_step():
    rows = [("best", 0, 10), ("tied", 0, 12), ("barely", 1, 9), ("half", 5, 5), ("beaten", 6, 7)]
    table = ranking(runs([(0, name, 30, regret, 0, ms) for name, regret, ms in rows]))
    assert list(shortlist(table)["scheme"]) == ["best", "half"]


@pytest.mark.slow
@pytest.mark.parametrize(("plants", "K"), [(5, 30), (1, np.nan)])
def test_the_ranking_shows_every_plant_and_a_users_scheme(tmp_path, plants, K):
    mine = r"$\frac$"  # as a formula, this fails to render
    case = runs([(0, "full", np.nan, -1e-9, 0, 5), (0, mine, K, 16_302_365, 0, 1)])
    summary = pd.concat(case.assign(plant=f"p{n}", storage_value=n) for n in range(plants))
    fig = draw_ranking(ranking(summary), "site")
    style.save(fig, tmp_path / "ranking")
    assert [ax.get_title("left")[:2] for ax in fig.axes[::2]] == [f"p{n}" for n in range(plants)]
    for choices, cells in zip(fig.axes[::2], fig.axes[1::2], strict=True):
        assert [text.get_text() for text in choices.texts] == [r"regret \$0", r"regret \$16.3M"]
        assert [text.get_text() for text in cells.get_yticklabels()] == ["full", style.text(mine)]


def test_headline_keeps_held_out_scenarios_and_the_two_causes_apart():
    table = headline(SUMMARY, first_held_out=5)
    assert table["group"].tolist() == ["design", "held out", "all"]
    assert table["regret_ratio"].tolist() == pytest.approx([0.2, 0.6, 0.5])
    assert table["block_share"].tolist() == pytest.approx([25 / 80, 0, 25 / 200])
    assert table["time_ratio"].tolist() == pytest.approx([2, 4, 3])
    assert table["extra_penalty"].tolist() == [0, 3, 3]  # full's slack elsewhere excuses none


def test_headline_claims_nothing_about_a_scheme_that_did_not_run():
    table = headline(SUMMARY[SUMMARY["scheme"] != "adaptive"], first_held_out=5)
    assert table[["regret_ratio", "extra_penalty", "time_ratio"]].isna().all(axis=None)


def test_the_payoff_is_a_share_of_the_runs_own_days_and_a_speedup_on_full():
    ranks = ranking(SUMMARY.assign(study="kinds", optimum=-8000.0))
    studies = pd.DataFrame([{**CASE, "study": "kinds", "days": 1, "horizon_days": 7}])
    row = payoff(ranks, studies).set_index("scheme").loc["diffusing"]
    assert (row["share"], row["speedup"]) == pytest.approx((0.2, 5))
    assert payoff(ranks[ranks["scheme"] != "full"], studies)["speedup"].isna().all()


@pytest.mark.slow
def test_every_study_runs_and_a_users_grid_is_ranked(dhmpc_in, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import dhmpc_core as dh\n"
        "def squares(N, K):\n"
        "    return dh.Grid(sorted({k * k * N // K**2 for k in range(K)} | {1, 2}), N)\n"
    )
    own = "scheme_definitions.squares.grid._target_=mine.squares"
    keys = "scale=quick n_jobs=1 results_dir=out days=0.5"
    keys += " study_definitions.ranking.schemes=[full,squares]"
    assert dhmpc_in(tmp_path, "frontier", *keys.split(), own) == 0
    results = tmp_path / "out/synthetic"
    summary = pd.read_csv(results / "frontier/summary.csv")
    assert summary["regret"].min() > -1e-3
    assert not summary.duplicated(["study", "plant", "forecast", "scenario", "scheme", "K"]).any()
    full = summary[summary["scheme"] == "full"]
    assert full["K"].isna().all()
    regret = full[full["study"] == "forecast"].set_index("forecast")["regret"]
    assert regret["perfect"] < min(regret["noisy"], regret["persistence"])
    kinds = full[full["study"] == "kinds"].set_index("plant")
    assert list(kinds.index[kinds["regret_is_bound"]]) == ["heat_pump"]
    assert kinds.at["heat_pump", "regret"] > 1e-3  # the switches bind: the relaxation costs less
    report = (results / "FRONTIER.md").read_text()
    assert report.count("minimum power (bound) | building |") == 4
    assert report.count("| squares |") == 4  # two plants and two K
    assert "0.5-day runs" in report
    assert not re.search(r"\b(targets?|met|missed)\b", report, re.I)
    for study in ("ranking", "headline", "forecast", "demand_charge", "kinds"):
        link = f"../figures/synthetic/frontier_{study}.png"
        assert link in report
        assert (results / link).exists()


@pytest.mark.parametrize(
    ("key", "study", "words"),
    [
        ("seed=0", "rankin", "nearest is 'ranking'"),
        ("+plant.chillers=1", "ranking", "plants.<name>"),
        ("study_definitions.ranking.plants=[]", "ranking", "plants is empty"),
        ("scale_name=huge", "ranking", "the keys K, scenarios"),
    ],
)
def test_a_wrong_key_names_its_cure(key, study, words):
    with initialize_config_dir(str(Path(__file__).parents[3] / "conf"), version_base="1.3"):
        cfg = compose("frontier", [key])
    with pytest.raises(dh.InputError, match=words):
        list(load_cases(cfg, study))


@pytest.mark.parametrize(("name", "study"), [("frontier", "forecast"), ("uncertainty", "campus")])
def test_every_case_can_hide_the_present(name, study):
    with initialize_config_dir(str(Path(__file__).parents[3] / "conf"), version_base="1.3"):
        cfg = compose(name, ["scale=quick", "hide_present=true"])
    assert {case.study.hide_present for case in load_cases(cfg, study)} == {True}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("experiment", "definitions", "words"),
    [
        ("frontier", "ranking: {plant: [home]}", "ranking has no key 'plant'. The nearest is 'pl"),
        ("frontier", "ranking: {papr: {K: 5}}", "no key 'papr'. The nearest is 'paper'"),
        ("frontier", "headline: {paper: {day: 5}}", "headline.paper has no key 'day'"),
        ("frontier", "rankin: {K: 5}", "rankin has no plants"),
        ("uncertainty", "houses: {horizon_days: 1}", "houses has no key 'horizon_days'"),
        ("frontier", "ranking: {huge: {K: 5}}", None),
    ],
)
def test_an_unknown_key_in_a_file_is_refused(
    dhmpc_in, tmp_path, capsys, experiment, definitions, words
):
    (tmp_path / "conf/scale").mkdir(parents=True)
    (tmp_path / "conf/scale/huge.yaml").write_text("# @package _global_\nscale_name: huge\n")
    text = f"defaults: [{experiment}, _self_]\nstudy_definitions: {{{definitions}}}\n"
    (tmp_path / "conf/mine.yaml").write_text(text)
    keys = "--config-dir conf --config-name mine scale=quick n_jobs=1 draw=false schemes=full"
    study = "studies=ranking" if experiment == "frontier" else "studies=campus"
    assert dhmpc_in(tmp_path, experiment, *keys.split(), study) == bool(words)
    assert (words or "") in capsys.readouterr().err
