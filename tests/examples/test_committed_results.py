"""The README's figures against the committed tables, and the origin of those tables."""

import json
import math
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from dhmpc_core.experiments.common.stored import commits, run_record
from dhmpc_core.experiments.studies.benchmark.tables import OURS, against_fastest, against_piqp
from dhmpc_core.experiments.studies.frontier.tables import payoff
from dhmpc_core.experiments.studies.remake.steps import STEPS
from dhmpc_core.experiments.studies.yardsticks.report import SOURCES

from dhmpc_core.runs import read_table

ROOT = Path(__file__).parents[2]
RESULTS = ROOT / "results"
README = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
COMMANDS = read_table(RESULTS / "commands.csv")


def committed(path):
    """A table as `make results` wrote it. A user's own run of a study has other times."""
    if run_record((RESULTS / path).parent)["run_id"] not in set(COMMANDS["run_id"]):
        pytest.skip(f"results/{path} has been made again since `make results`")
    return read_table(RESULTS / path)


def span(values, pattern):
    return f"{min(values):{pattern}} to {max(values):{pattern}}"


def significant(value):
    return f"{value:,.0f}" if value >= 10 else f"{value:#.2g}"


def the_papers_table():
    runs = committed("stanford/closed_loop/summary.csv")
    full = runs[runs["scheme"] == "full"].set_index("scenario")["cost"]
    runs["above"] = 100 * (runs["cost"] / runs["scenario"].map(full) - 1)
    means = runs.groupby("scheme")[["above", "regret", "seconds"]].mean()
    papers = {"diffusing": "3% ", "full_then_sparse": "130% ", "equal": "350% "}
    for scheme, (above, regret, seconds) in means.iterrows():
        dollars = f"{regret / 1e6:.0f} million" if regret > 1e6 else f"{regret:,.0f}"
        start = f"`{scheme}` | {significant(above)}% | {papers.get(scheme, '')}|"
        start = "`full`, our exact solver | | |" if scheme == "full" else start
        yield f"| {start} ${dollars} | {significant(seconds)} s |"
    hours = committed("stanford/closed_loop/direct.csv")["extrapolated_seconds"].mean() / 3600
    yield f"| {hours:.1f} h (extrapolated) |"
    N = committed("stanford/closed_loop/scenarios.csv")["N"].iloc[0]
    yield f"with {N:,} stages in {runs['K'].iloc[0]} blocks"


def the_time_to_reproduce():
    step = COMMANDS.set_index("report").loc["synthetic/REPORT.md"]
    assert step["machine"].startswith("AMD EPYC, 2 cores")
    yield f"takes {step['minutes']:.0f} minutes on two AMD EPYC cores"


def where_coarsening_pays():
    rows = payoff(*(committed(f"stanford/frontier/{name}.csv") for name in ("ranking", "studies")))
    assert rows.query("plant == 'hvac'")["step_ms"].agg(lambda ms: ms.max() - ms.min()) < 1
    own = rows[rows["scheme"] == "diffusing"].set_index("plant")
    lp, wide, qp, milp = own["speedup"][["hvac", "zones_20", "zones_tracking", "heat_pump"]]
    yield f"With {own['K'].max():.0f} blocks, `diffusing` is {lp:.0f} times faster than `full`"
    yield f"LP, {wide:.0f} on 20 rooms, {qp:.0f} on a QP and {milp:.0f} on a MILP"
    yield f"loses under {math.ceil(1000 * own['share'].max()) / 10}%"


def the_adaptive_grid():
    tables = [committed(f"{d}/frontier/headline.csv") for d in ("stanford", "volatile", "spiky")]
    rows = pd.concat(tables).query("K == 101 and group == 'all'")
    yield f"has {span(rows['regret_ratio'], '.2f')} of `diffusing`'s regret"
    yield f"in {span(rows['time_ratio'], '.1f')} times its time"


def speed():
    times, solves = (committed(f"stanford/benchmark/{name}.csv") for name in ("times", "solves"))
    medians = times[times["work"] == "coarse"].set_index("solver")["median_ms"]
    for peer in ("highspy", "gurobi"):
        yield f"is {medians[peer] / medians[OURS]:.0f} times faster than highspy or Gurobi"
    cold = against_fastest(solves[solves["work"] == "cold"], ["plant", "scenario"])
    assert set(cold["solver"]) == {"piqp"}
    ratios = cold["seconds"] / cold[OURS]
    yield f"is {significant(ratios.min())} to {significant(ratios.max())} times faster than PIQP"
    wide = against_piqp(solves).query("work == 'wide_cold'")
    yield f"takes {span(1 / wide['ratio'], '.1f')} times PIQP's time"


def published_controllers():
    runs = committed("test_period/yardsticks/summary.csv")
    bills = runs.pivot(index=["yardstick", "start"], columns="policy", values="bill")
    best = SOURCES["trondheim"].published["MPC, 720 hours, planning on the single largest peak"]
    yield f"level, at {bills.loc['trondheim', 'recommended'].item():,.1f} NOK against {best}"
    home = bills.loc["solar_home"] / 30
    (first, *_), later = home["recommended"], home.iloc[1:].mean()
    best = SOURCES["solar_home"].published["MPC, 24 hours on the last month's mean day"]
    yield f"behind in the published month, at {first:.4f} EUR a day against {best}"
    yield f"{1 - later['recommended'] / later['mean_day']:.0%} ahead over six later ones"


@pytest.mark.parametrize(
    "phrases",
    [
        the_papers_table,
        the_time_to_reproduce,
        where_coarsening_pays,
        the_adaptive_grid,
        speed,
        published_controllers,
    ],
)
def test_the_readme_quotes_the_stored_tables(phrases):
    assert [phrase for phrase in phrases() if phrase not in README] == []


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
