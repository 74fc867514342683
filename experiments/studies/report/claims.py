"""Compare each claim of the paper's case study with what the stored results show."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from pathlib import Path

import pandas as pd

from dhmpc_core.runs import read_table

from ...common import markdown
from ...common.markdown import number
from ...common.paper import HVAC, PERFECT
from ...common.regret import decimals, regret_name
from ...common.stored import read_runs, run_record
from ..closed_loop.tables import by_scheme, read_direct, read_scores, timing_caveat
from ..sensitivity.tables import decay_in_words, read_optional

PAPER_INCREASE = {"diffusing": "3%", "full_then_sparse": "130%", "equal": "350%"}
COARSE = list(PAPER_INCREASE)
PAPER_SETUP = {"scenarios": 10, "days": 30, "step_minutes": 1, "N": 10_080, "K": 101}
NOT_RUN = "not run"
TIE = 1e-9  # relative: schemes this close are equally good
Claim = tuple[str, str, str]  # what is claimed, the paper's figure, ours


def section(results: Path, complete: Collection[str]) -> str:
    """Return the report's Markdown section that compares the paper's claims with our results.

    `complete` names the experiments that finished, and only their tables are read.
    """
    claims: list[Claim] = []
    remarks = []
    if "closed_loop" in complete:
        runs, direct = read_scores(results), read_direct(results)
        claims += [*_costs(runs), *_ranking(runs), *_speed(runs, direct)]
        remarks = [_departures(results / "closed_loop", runs), timing_caveat(runs, direct)]
    else:
        claims.append(("Closed-loop cost, ranking and time", "", NOT_RUN))
    plans = _closest_plan(results) if "trajectory" in complete else NOT_RUN
    claims.append(("Of the three, the plan of equal is closest to the full one", "yes", plans))
    decay = _decay(results) if "sensitivity" in complete else NOT_RUN
    claims.append(
        ("The effect of a disturbance decays exponentially with its lead time", "yes", decay)
    )
    parts = [
        "## The paper's claims",
        "The paper's data and plant are not public, so its figures and ours are for different "
        "campuses. docs/experiments.md says why they differ.",
        *remarks,
        markdown.table(pd.DataFrame(claims, columns=["claim", "paper", "here"])),
    ]
    return "\n\n".join(filter(None, parts))


def _departures(folder: Path, runs: pd.DataFrame) -> str:
    """Return a warning that lists any differences between this run and the paper's study."""
    scenarios, config = read_table(folder / "scenarios.csv"), run_record(folder)["config"]
    ours = {**scenarios.iloc[0].to_dict(), "scenarios": len(scenarios), "K": runs["K"].iloc[0]}
    found = [
        f"{key} = {ours[key]:g} (paper: {paper})"
        for key, paper in PAPER_SETUP.items()
        if ours[key] != paper
    ]
    for group, paper_target in {"plant": HVAC, "forecast": PERFECT}.items():
        if (target := config[group]["_target_"]) != paper_target:
            found.append(f"the {group} is {target}")
    if config["plant"].get("demand_rates"):
        found.append("the plant pays a demand charge")
    if absent := [name for name in ("full", *COARSE) if name not in set(runs["scheme"])]:
        found.append(f"no runs of {', '.join(absent)}")
    if not found:
        return ""
    return (
        f"**This is not the paper's whole closed-loop study:** {markdown.escape('; '.join(found))}."
    )


def _costs(runs: pd.DataFrame) -> Iterator[Claim]:
    means = by_scheme(runs)
    papers = PAPER_INCREASE | ({"equal_head2": "not run"} if "equal_head2" in means.index else {})
    for scheme, paper in papers.items():
        ours = NOT_RUN
        if scheme in means.index:
            row = means.loc[scheme].to_dict()
            regret = f"{_percent(row['regret_share'])} of the value of storage"
            if pd.isna(row["regret_share"]):
                regret = f"${number(round(row['regret'], decimals(runs)))}"
            ours = f"{_percent(row['increase'])}; its {regret_name(runs)} is {regret}"
        yield f"Mean cost of {scheme} above that of full", paper, ours


def _ranking(runs: pd.DataFrame) -> Iterator[Claim]:
    for measure, paper in (("cost", "yes"), ("regret", "not measured")):
        name = regret_name(runs) if measure == "regret" else measure
        claim = f"Of the three, diffusing is best in every scenario, by {name}"
        yield claim, paper, _wins(runs, measure, "diffusing", runs["cost"].abs().min())


def _speed(runs: pd.DataFrame, direct: pd.DataFrame) -> Iterator[Claim]:
    seconds = runs.groupby("scheme")["seconds"].mean()
    coarse = [scheme for scheme in COARSE if scheme in seconds]
    slow = None if direct.empty else direct["extrapolated_seconds"].mean()

    def ratios(reference: float | None) -> str:
        if reference is None or not coarse:
            return NOT_RUN
        return ", ".join(f"{number(reference / seconds[name], 2)} for {name}" for name in coarse)

    yield "Times faster than the direct full LP (ours extrapolated)", "about 100", ratios(slow)
    yield "Times faster than our exact full (measured)", "not run", ratios(seconds.get("full"))
    times = [] if slow is None else [f"direct LP {_duration(slow)} (extrapolated)"]
    times += [f"{name} {_duration(seconds[name])}" for name in ("full", *COARSE) if name in seconds]
    yield "Time for one run", "from hours to two minutes", ", ".join(times) or NOT_RUN


def _closest_plan(results: Path) -> str:
    plans = read_runs(results / "trajectory")
    return _wins(plans, "state_rms", "equal", plans["state_rms"].max())


def _wins(rows: pd.DataFrame, measure: str, claimed: str, scale: float) -> str:
    """Return a verdict on whether `claimed` beats the paper's other two coarse schemes.

    The text says in how many scenarios `claimed` has the lowest `measure`. Differences within `TIE
    * scale` count as ties.
    """
    if not set(COARSE) <= set(rows["scheme"]):
        return NOT_RUN
    table = rows.pivot(index="scenario", columns="scheme", values=measure)[COARSE]
    margin = table.drop(columns=claimed).min(axis=1) - table[claimed]
    won, tied = (margin > TIE * scale).sum(), (margin.abs() <= TIE * scale).sum()
    verdict = "yes" if won == len(table) else "no"
    return f"{verdict}: in {won} of {len(table)} scenarios" + (f", tied in {tied}" if tied else "")


def _decay(results: Path) -> str:
    fits = read_optional(results / "sensitivity", "half_lives")
    own = fits[fits["plant"] == "own"].iterrows()
    return (
        ". ".join(f"{fit['kind'].capitalize()}: {decay_in_words(fit)}" for _, fit in own) or NOT_RUN
    )


def _percent(share: float) -> str:
    return "n/a" if pd.isna(share) else f"{number(100 * share)}%"


def _duration(seconds: float) -> str:
    unit, size = ("h", 3600) if seconds >= 3600 else ("min", 60) if seconds >= 120 else ("s", 1)
    return f"{number(seconds / size, 2)} {unit}"
