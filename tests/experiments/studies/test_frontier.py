import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from dhmpc_core.experiments.common import style
from dhmpc_core.experiments.common.cases import load_cases
from dhmpc_core.experiments.studies.frontier.ranking_figure import draw_ranking, shortlist
from dhmpc_core.experiments.studies.frontier.tables import headline, ranking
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
    report = (results / "FRONTIER.md").read_text()
    assert report.count("| squares |") == 4  # two plants and two K
    assert "0.5-day runs" in report
    assert not re.search(r"\b(targets?|met|missed)\b", report, re.I)
    for study in ("ranking", "headline", "forecast", "demand_charge"):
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
