"""Write the report BENCHMARK.md from the benchmark's stored tables."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd

from ...common.markdown import escape, image, number, table
from ...common.stored import run_record, write_page
from .tables import (
    KEPT,
    MATRICES,
    OURS,
    PLANTS,
    SOLVERS,
    WIDE_PLANTS,
    WIDE_WORK,
    WORK,
    against_fastest,
    against_kept,
    against_piqp,
    stored,
    summarize,
)

SETTINGS = ["K", "step_minutes", "horizon_days", "scenarios", "steps", "burst", "parts"]
SETTINGS += ["hard_steps", "live_steps", "revision", "price_noise", "patience"]
SUMMARY = {"measure": "Measure", "value": "Measured", "by_mean": "By means"}
TIMES = {
    "work": "Work",
    "solver": "Solver",
    "steps": "Steps",
    "median_ms": "Median",
    "q25_ms": "25%",
    "q75_ms": "75%",
    "mean_ms": "Mean",
    "p99_ms": "99%",
    "worst_ms": "Worst",
    "by_median": "Median / ours",
    "by_mean": "Mean / ours",
    "gap": "Largest gap",
}
PROCESSES = {
    "work": "Work",
    "days": "Days",
    "stages": "Stages",
    "seconds": "Solver's time [s]",
    "start_mb": "At the start [MB]",
    "peak_mb": "Peak [MB]",
}
LOOPS = {**PROCESSES, "record_mb": "Record [MB]", "series_mb": "Series [MB]"}
SOLVES = {**PROCESSES, "method": "Method", "blocks": "Blocks"}
HORIZONS = {**SOLVES, "work": "Plant", "added_mb": "Added [MB]"}
COLD = {
    "plant": "Plant",
    "scenario": "Scenario",
    OURS: "Ours [s]",
    MATRICES: "Plain matrices [s]",
    "solver": "Fastest peer",
    "seconds": "Its time [s]",
    "ratio": "Peer / ours",
}
WIDE = {
    "plant": "Plant",
    "work": "Work",
    "steps": "Our steps",
    "seconds": "Mean [s]",
    "worst": "Worst [s]",
    "pivots": "Pivots a step",
    "interior_calls": "Interior calls",
    "highs_calls": "HiGHS calls",
    "samples": "PIQP's solves",
    "peer": "Their mean [s]",
    "ratio": "PIQP / ours",
    "gap": "Largest gap",
}
WIDE_MEMORY = {"plant": "Plant"} | {
    key: PROCESSES[key] for key in ("stages", "start_mb", "peak_mb")
}
COUNTS = {
    "work": "Work",
    "pivots": "Pivots",
    "rounds": "Refinement rounds",
    "highs_calls": "HiGHS calls",
    "interior_calls": "Interior calls",
    "retries": "Retries",
    "without_pivots": "Steps without a pivot",
    "with_highs": "Steps that call HiGHS",
}
KERNEL_CALL = {r"<built-in method dhmpc_core[\w.]*\.(\w+)\.(\w+)_[0-9a-f]+>": r"\1.py: \2"}
PROFILE = {"work": "Work", "function": "Function", "calls_a_step": "Calls a step", "share": "Share"}
FORMATS = {
    **dict.fromkeys(["without_pivots", "with_highs", "share"], "{:.1%}"),
    **dict.fromkeys(["stages", "blocks", "scenario", "samples"], "{:,.0f}"),
    "gap": "{:.0e}",
}


def write_report(results: Path, figures: Path | None) -> None:
    """Write `results`/BENCHMARK.md, including any benchmark figures in the folder `figures`."""
    folder = results / "benchmark"
    run = run_record(folder)
    times, runs, solves, counts, profile, peers, left_out = (
        stored(folder, name)
        for name in ("times", "processes", "solves", "counts", "profile", "peers", "left_out")
    )
    cold, noise, checks = (solves[solves.work == work] for work in ("cold", "noise", "last_step"))
    kept = stored(folder, "kept")
    horizons = runs[runs.work == "horizon"]
    wide = solves[solves.work.isin(WIDE_WORK)]
    drawn = sorted(figures.glob("benchmark*.png")) if figures else []
    parts = [
        f"# Benchmark (data: {escape(results.name)})",
        _setting(run["config"]),
        *_skipped(peers),
        *(f"Left out: {PLANTS[row.plant]}. {escape(row.reason)}" for _, row in left_out.iterrows()),
        "## Summary",
        "A ratio of steps is that of the medians, with that of the means beside it. A ratio of "
        "cold solves is the geometric mean over the scenarios. A ratio of the wide set is that of "
        "the means.",
        _table(summarize(times, runs, solves, kept), SUMMARY),
        *(image(path.stem, path, results) for path in drawn),
        *_section(
            "## Time a step, in milliseconds",
            "Only the rows marked cold include a controller's first step. The gap is the relative "
            "difference between a peer's optimum and ours. The loops come from the long runs.",
            _table(_with_ratios(times), TIMES),
        ),
        *_section(
            "## Wide grids and QPs",
            "The mean warm step in milliseconds. Each peer keeps its model of the same problem. A "
            "QP peer runs at the loosest tolerance that gives our move to 1e-6, which `kept.csv` "
            "lists. A cell is empty if the peer did not run, or reached that accuracy at none.",
            _kept(kept),
        ),
        *_section("## Cold exact solves", _fastest(cold)),
        *_section(
            "Every solver, in seconds. A peer that is far behind on a plant's first scenario is "
            "not run on the others.",
            _outcomes(cold, ["plant", "scenario"]),
        ),
        *_section(
            "## Exact steps with noise on every stage's price",
            "In seconds. The direct LPs start warm, and the other peers cold.",
            _outcomes(noise, ["step"]),
        ),
        *_section(
            "## The last step of each warm loop, solved again by a peer",
            "In seconds.",
            _outcomes(checks, ["plant", "scenario"]),
        ),
        *_section(
            "## The wide set against PIQP",
            "On built-in data in 15-minute steps, from the first scenario's start. PIQP solves "
            "only a sample of our steps' problems, each cold, and few on the largest plants; the "
            "table counts those that confirmed our optimum. An interior call is our own use of "
            "PIQP. Calls are summed over our steps.",
            _table(against_piqp(solves), WIDE),
        ),
        *_section(
            "Solves of PIQP that ended without an optimum:",
            _outcomes(wide[wide.outcome != "optimal"], ["plant", "work", "step"]),
        ),
        *_section(
            "Our memory over all of a plant's steps, in a fresh process:",
            _table(runs[runs.work == "wide"], WIDE_MEMORY),
        ),
        *_section(
            "## Ten times the horizon, each solve in a fresh process",
            _table(horizons.assign(work=horizons.plant.map(PLANTS)), HORIZONS),
        ),
        *_section(
            "## Long runs, each in a fresh process",
            _table(runs[runs.work.isin(WORK)], LOOPS),
        ),
        _table(runs[runs.work == "exact_solve"].assign(work="Exact solve"), SOLVES),
        _kernels(runs) if len(runs) else "",
        *_section("## Profile of our step", "Counts are means a step.", _table(counts, COUNTS)),
        *_section(
            "Each function's own share of the time under cProfile, which inflates small Python "
            "calls:",
            _table(profile.replace({"function": KERNEL_CALL}, regex=True), PROFILE),
        ),
        "## Machine and versions",
        _machine(run, peers),
    ]
    write_page(results / "BENCHMARK.md", parts)


def _setting(config: dict[str, Any]) -> str:
    setting = escape(", ".join(f"{key}={config[key]}" for key in SETTINGS if key in config))
    return (
        "Generated by `dhmpc benchmark`; `docs/performance.md` gives the method. "
        f"This run has scale={escape(config['scale_name'])}: {setting}."
    )


def _section(*parts: str) -> tuple[str, ...]:
    """Return the `parts` of a section, or an empty tuple if the last part (its table) is empty."""
    return parts if parts[-1] else ()


def _kept(kept: pd.DataFrame) -> str:
    if kept.empty:
        return ""
    loops = against_kept(kept).replace({"work": KEPT, "plant": WIDE_PLANTS})
    names = {"work": "Work", "plant": "Plant", "stages": "N", "blocks": "K", **SOLVERS}
    return table(loops.rename(columns={**names, "ratio": "Ours / fastest peer"}))


def _fastest(cold: pd.DataFrame) -> str:
    if cold.empty:
        return ""
    cases = against_fastest(cold, ["plant", "scenario"])
    cases = cold[["plant", "scenario"]].drop_duplicates().merge(cases)  # in the run's order
    return _table(cases.assign(ratio=cases.seconds / cases[OURS]), COLD)


def _outcomes(solves: pd.DataFrame, case: list[str]) -> str:
    """Return a Markdown table of solve times or failures, with a column for each solver.

    It has a row for each combination of values in the columns that `case` names.
    """
    rows = []
    for _, part in solves.groupby(case, sort=False):
        label = {name.capitalize(): _label(part[name].iloc[0]) for name in case}
        cells = {SOLVERS[row.solver]: _outcome(row) for _, row in part.iterrows()}
        rows.append({**label, **cells, "Largest gap": part.gap[part.outcome == "optimal"].max()})
    if not rows:
        return ""
    shown = pd.DataFrame(rows)
    gaps = shown.pop("Largest gap")
    return table(shown.fillna("not run").assign(**{"Largest gap": gaps}), {"Largest gap": "{:.0e}"})


def _label(value: Any) -> str | int:
    return (PLANTS | WIDE_PLANTS | WIDE_WORK)[value] if isinstance(value, str) else int(value)


def _outcome(row: pd.Series) -> str:
    if row.outcome == "optimal":
        return number(row.seconds)
    if row.outcome == "out of time":
        return f"over {number(row.limit)} s"
    gap = f" (gap {row.gap:.0e})" if pd.notna(row.gap) else ""
    return f"{row.outcome}{gap} after {number(row.seconds)} s"


def _with_ratios(times: pd.DataFrame) -> pd.DataFrame:
    ours = times[times.solver == OURS].set_index("work").loc[times.work]
    return times.assign(
        by_median=times.median_ms / ours.median_ms.to_numpy(),
        by_mean=times.mean_ms / ours.mean_ms.to_numpy(),
        order=times.work.map(list(WORK).index),
    ).sort_values(["order", "median_ms"])


def _skipped(peers: pd.DataFrame) -> list[str]:
    skipped = peers.dropna(subset="skipped")
    return [f"Skipped {SOLVERS[row.peer]}. {escape(row.skipped)}" for _, row in skipped.iterrows()]


def _kernels(runs: pd.DataFrame) -> str:
    afresh = runs.work == "compile"
    loading = number(runs.kernel_seconds[~afresh].median())
    text = f"A new process loads the kernels in {loading} s (median), which no time above includes."
    if afresh.any():
        text += f" Compiling them, once, takes {number(runs.kernel_seconds[afresh].max())} s."
    return text


def _machine(run: dict[str, Any], peers: pd.DataFrame) -> str:
    own = [f"{name} {version}" for name, version in run["versions"].items()]
    versions = ", ".join(dict.fromkeys([*own, *peers.version.dropna()]))
    lines = [run["machine"], versions, f"Run {run['run_id']}, commit {run['commit'] or 'unknown'}"]
    return "\n".join(f"- {escape(line)}" for line in lines)


def _table(frame: pd.DataFrame, columns: dict[str, str]) -> str:
    if frame.empty:
        return ""
    names = {"work": WORK | WIDE_WORK, "solver": SOLVERS, "plant": PLANTS | WIDE_PLANTS}
    shown = frame[list(columns)].replace(names)
    formats = {columns[name]: pattern for name, pattern in FORMATS.items() if name in columns}
    return table(shown.rename(columns=columns), formats)
