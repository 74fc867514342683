"""The README's figures against the committed tables, and the origin of those tables."""

import json
import re
import subprocess
from pathlib import Path

import pytest
from dhmpc_core.experiments.common.stored import commits, run_record
from dhmpc_core.experiments.studies.benchmark.tables import (
    OURS,
    against_fastest,
    against_kept,
    against_piqp,
)
from dhmpc_core.experiments.studies.remake.steps import STEPS

from dhmpc_core.runs import read_table

ROOT = Path(__file__).parents[2]
RESULTS = ROOT / "results"
README = re.sub(
    r"```.*?```|\]\(.*?\)", "", (ROOT / "README.md").read_text("utf-8"), flags=re.DOTALL
)
NUMBERS = f" {' '.join(re.findall(r'[0-9][0-9,.]*[0-9]|[0-9]', README))} "
COMMANDS = read_table(RESULTS / "commands.csv")


def committed(path):
    """A table as `make results` wrote it. A user's own run of a study has other times."""
    if run_record((RESULTS / path).parent)["run_id"] not in set(COMMANDS["run_id"]):
        pytest.skip(f"results/{path} has been made again since `make results`")
    return read_table(RESULTS / path)


def span(values):
    return significant(min(values)), significant(max(values))


def significant(value):
    return f"{value:,.0f}" if value >= 10 else f"{value:#.2g}"


def the_papers_table():
    runs = committed("stanford/closed_loop/summary.csv")
    full = runs[runs["scheme"] == "full"].set_index("scenario")["cost"]
    runs["above"] = 100 * (runs["cost"] / runs["scenario"].map(full) - 1)
    means = runs.groupby("scheme")[["above", "regret", "seconds"]].mean()
    for scheme, paper in {"full": 0, "diffusing": 3, "full_then_sparse": 130, "equal": 350}.items():
        above, regret, seconds = means.loc[scheme]
        dollars = f"{regret / (1e6 if regret > 1e6 else 1):,.0f}"
        yield *([significant(above), paper] if paper else []), dollars, significant(seconds)
    hours = committed("stanford/closed_loop/direct.csv")["extrapolated_seconds"].mean() / 3600
    yield (f"{hours:.1f}",)
    yield f"{committed('stanford/closed_loop/scenarios.csv')['N'].iloc[0]:,}", runs["K"].iloc[0]


def the_decay():
    fits = committed("stanford/sensitivity/half_lives.csv").set_index(["plant", "kind"])
    prices, loads = fits.loc["own", "prices"], fits.loc["own", "loads"]
    ends = (f"{each['negligible_from']:g}" for each in (prices, loads))
    yield significant(prices["half_life"]), 1, *ends


def the_commands_times():
    minutes = COMMANDS.set_index("report")["minutes"]
    yield 3.11, 3.14, f"{minutes['synthetic/REPORT.md']:.0f}"
    yield f"{minutes['v1/SUITE.md']:.0f}", 0, 1


def the_leaderboard():
    board = committed("v1/suite/leaderboard.csv").query("track == 'foresight'")
    shown = [*board["scheme"][:4], "diffusing"]
    assert re.findall(r"^\| `(\w+)` \|", README, re.MULTILINE) == shown
    for _, row in board.set_index("scheme").loc[shown].iterrows():
        yield *(f"{row[name]:.4f}" for name in ("score", "low", "high")), f"{row['step_ms']:.2f}"


def speed():
    names = ("times", "solves", "kept")
    times, solves, kept = (committed(f"stanford/benchmark/{name}.csv") for name in names)
    means = times[times["work"] == "coarse"].set_index("solver")["mean_ms"]
    cold = against_fastest(solves[solves["work"] == "cold"], ["plant", "scenario"])
    assert set(cold["solver"]) == {"piqp"} and means.drop(OURS).idxmin() == "gurobi"
    wide, steps = against_piqp(solves).query("work == 'wide_cold'"), against_kept(kept)
    is_lp = steps["work"] == "wide_coarse"
    yield (
        significant(means[OURS] / means["gurobi"]),
        *span(cold[OURS] / cold["seconds"]),
        *span(1 / wide["ratio"]),
        *span(steps["ratio"][is_lp]),
        *span(steps["ratio"][~is_lp]),
    )


@pytest.mark.parametrize(
    "figures", [the_papers_table, the_decay, the_commands_times, the_leaderboard, speed]
)
def test_the_readme_quotes_the_stored_tables(figures):
    """Each group of figures must stand in the README in that order, whatever words are between."""
    groups = (f" {' '.join(map(str, group))} " for group in figures())
    assert [group for group in groups if group not in NUMBERS] == []


def test_one_command_made_every_study_on_one_machine():
    assert sorted(COMMANDS["command"]) == sorted(step.command for step in STEPS)
    assert COMMANDS[["commit", "machine"]].nunique().tolist() == [1, 1]


def test_no_committed_record_is_from_edits_or_from_another_commit():
    """Reads what git has, as `make reproduce` replaces some records in the folder."""
    if not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")

    def git(*words):
        return subprocess.check_output(["git", *words], cwd=ROOT, encoding="utf-8")

    paths = git("ls-files", "results/*/run.json").split()
    records = [json.loads(git("show", f":{path}")) for path in paths]
    (commit,) = {commit for record in records for commit in commits(record)}
    assert commit == COMMANDS["commit"].iloc[0] and not commit.endswith("+edits")
    assert {record["run_id"] for record in records} == set(COMMANDS["run_id"])
