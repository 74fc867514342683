"""Summarise one benchmark run as ratios of times, peak memory, and growth with the horizon."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from dhmpc_core.runs import read_table

OURS, MATRICES, WITHOUT_SWITCHES = "dhmpc", "dhmpc_matrices", "dhmpc_lp"
PAPER = "hvac"
PLANTS = {
    PAPER: "the paper's HVAC",
    "leaky_battery": "leaky battery",
    "leaky_tanks": "leaky tanks",
    "demand_charge": "demand charge",
    "ramps": "ramps",
    "building": "building",
}
WIDE_PLANTS = {
    "fleet_10": "fleet of 10",
    "fleet_30": "fleet of 30",
    "fleet_100": "fleet of 100",
    "zones_5": "5 zones",
    "zones_20": "20 zones",
    "network_9": "network of 9 buses",
    "network_49": "network of 49 buses",
    "reserves_30": "fleet of 30 with reserves",
}
WIDE_WORK = {"wide_cold": "cold", "wide_window": "on windows", "wide_fresh": "fresh forecast"}
KEPT = {
    "wide_coarse": "Coarse step of a wide LP",
    "qp_short": "Short exact QP step",
    "qp_long": "Long exact QP step",
    "qp_coarse": "Coarse QP step",
    "qp_textbook": "Exact step of a textbook QP",
}
WORK = {
    "coarse": "Coarse step",
    "coarse_x10": "Coarse step, horizon x10",
    "exact": "Exact step",
    "exact_warm": "Exact step, beside the direct LP",
    "exact_cold": "Exact horizon, cold",
    **{f"warm_{plant}": f"Exact step, {name}" for plant, name in PLANTS.items()},
    "window_coarse": "Coarse step, window",
    "live_coarse": "Coarse step, fresh forecast",
    "window_exact": "Exact step, window",
    "live_loads": "Exact step, fresh loads",
    "live_prices": "Exact step, fresh prices",
    "coarse_qp": "Coarse step of a QP",
    "switches_coarse": "Coarse step, idle switches",
    "switches_exact": "Exact step, idle switches",
    "short_loop": "Coarse step, short loops",
    "long_loop": "Coarse step, long loop",
    "exact_loop": "Exact step, short loop",
}
SOLVERS = {
    OURS: "dhmpc",
    "highspy": "highspy by hand",
    "gurobi": "Gurobi",
    "cvxpy": "CVXPY",
    "linprog": "SciPy linprog",
    "direct": "direct LP in HiGHS",
    "shifted": "direct LP, basis shifted",
    MATRICES: "dhmpc, plain matrices",
    "piqp": "PIQP",
    "clarabel": "Clarabel",
    "hipo": "HiGHS HiPO",
    "ipx": "HiGHS IPX",
    "simplex": "HiGHS simplex",
    "piqp_update": "PIQP, updated",
    "piqp_multistage": "PIQP, multistage",
    "osqp": "OSQP, warm",
    "cvxpy_qp": "CVXPY over PIQP",
    WITHOUT_SWITCHES: "dhmpc, no switches",
}
COLUMNS = {
    name: columns.split()
    for name, columns in {
        "times": "work solver steps mean_ms q25_ms median_ms q75_ms p99_ms worst_ms gap",
        "counts": "work pivots highs_calls interior_calls retries rounds without_pivots with_highs",
        "profile": "work function calls_a_step share",
        "processes": "work plant days stages seconds record_mb series_mb kernel_seconds start_mb "
        "peak_mb added_mb method blocks",
        "solves": "work plant scenario step solver seconds outcome limit gap pivots highs_calls "
        "interior_calls",
        "kept": "work plant stages blocks solver steps mean_ms gap tolerance",
        "peers": "peer version skipped",
        "left_out": "plant reason",
    }.items()
}
Measures = dict[str, tuple[float, float]]  # a measure's value, and its ratio of means
Racer = tuple[str, str]  # work and solver


def stored(folder: Path, name: str) -> pd.DataFrame:
    """Read the table `name` from `folder`, adding any missing columns as empty ones.

    Results of earlier versions lack some columns, and lack some tables, which are returned empty.
    """
    path = folder / f"{name}.csv"
    absent = name in ("solves", "left_out", "kept") and not path.exists()
    return (pd.DataFrame() if absent else read_table(path)).reindex(columns=COLUMNS[name])


def summarize(
    times: pd.DataFrame, runs: pd.DataFrame, solves: pd.DataFrame, kept: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Return the summary table, with a row for each measure that the run has data for.

    `runs` has a row for each job that ran in a fresh process. For a ratio of step times, `value` is
    the ratio of the medians and `by_mean` is the ratio of the means.
    """
    measures = _steps(times) | _cold(solves) | _noise(solves) | _horizons(runs) | _long(runs)
    measures |= _wide(solves, runs) | ({} if kept is None else _kept(kept))
    rows = [(measure, *values) for measure, values in measures.items()]
    return pd.DataFrame(rows, columns=["measure", "value", "by_mean"])


def against_fastest(solves: pd.DataFrame, case: list[str]) -> pd.DataFrame:
    """Return our solve times beside the name and time of the fastest other accurate solver.

    The table has a row for each combination of values in the columns that `case` names.
    """
    is_ours = solves.solver.isin([OURS, MATRICES])
    ours = solves[is_ours].pivot(index=case, columns="solver", values="seconds")
    finished = solves[~is_ours & (solves.outcome == "optimal")].sort_values("seconds")
    fastest = finished.drop_duplicates(case).set_index(case)[["solver", "seconds"]]
    return ours.join(fastest).reset_index()


def against_piqp(solves: pd.DataFrame) -> pd.DataFrame:
    """Compare our mean step time with PIQP's mean solve time, on the plants with many states.

    The table has a row for each plant and workload. Only PIQP's accurate solves count.
    """
    wide, case = solves[solves.work.isin(WIDE_WORK)], ["plant", "work"]
    ours = wide[wide.solver == OURS].groupby(case, sort=False)
    peer = wide[(wide.solver != OURS) & (wide.outcome == "optimal")].groupby(case)
    table = ours.agg(
        steps=("seconds", "size"),
        seconds=("seconds", "mean"),
        worst=("seconds", "max"),
        pivots=("pivots", "mean"),
        interior_calls=("interior_calls", "sum"),
        highs_calls=("highs_calls", "sum"),
    ).join(peer.agg(samples=("gap", "size"), peer=("seconds", "mean"), gap=("gap", "max")))
    return table.assign(ratio=table.peer / table.seconds).reset_index()


def against_kept(kept: pd.DataFrame) -> pd.DataFrame:
    """Return each solver's mean step time, with a row for each closed loop.

    The column `ratio` is our time divided by that of the fastest other solver.
    """
    loop = ["work", "plant", "stages", "blocks"]
    times = kept.pivot_table("mean_ms", loop, "solver", sort=False)
    return times.assign(ratio=times[OURS] / times.drop(columns=OURS).min(axis=1)).reset_index()


def _kept(kept: pd.DataFrame) -> Measures:
    if kept.empty:
        return {}
    loops, values = against_kept(kept), {}
    for row in loops[loops.work != "qp_textbook"].to_dict("records"):
        plant = WIDE_PLANTS.get(row["plant"], row["plant"])
        values[f"{KEPT[row['work']]}, {plant}, K={row['blocks']}: ours / fastest peer"] = row[
            "ratio"
        ]
    if len(textbook := loops[loops.work == "qp_textbook"]):
        values[f"{KEPT['qp_textbook']}: ours / fastest peer, geometric mean"] = _geometric(
            textbook.ratio
        )
    return {measure: (value, np.nan) for measure, value in values.items()}


def horizon_ratios(runs: pd.DataFrame) -> pd.DataFrame:
    """Return each plant's ratios of solve time and memory between ten horizons and one."""
    solves = runs[runs.work == "horizon"].set_index("plant")[["seconds", "added_mb"]]
    is_longer = solves.index.duplicated()
    return solves[is_longer] / solves[~is_longer].replace(0, np.nan)


def _steps(times: pd.DataFrame) -> Measures:
    both = {(r.work, r.solver): np.array([r.median_ms, r.mean_ms]) for _, r in times.iterrows()}
    for work in {work for work, _ in both}:
        if peers := [value for key, value in both.items() if key[0] == work and key[1] != OURS]:
            both[work, "fastest"] = np.min(peers, axis=0)

    def ours(above: str, below: str) -> tuple[Racer, Racer]:
        return (above, OURS), (below, OURS)

    def peer(work: str, solver: str) -> tuple[Racer, Racer]:
        return (work, solver), (work, OURS)

    ratios = {
        "Coarse step: hand-written highspy loop / ours": peer("coarse", "highspy"),
        "Coarse step: fastest peer / ours": peer("coarse", "fastest"),
        "Coarse step: CVXPY / ours": peer("coarse", "cvxpy"),
        "Exact horizon, cold: direct LP / ours": peer("exact_cold", "direct"),
        "Exact step: fastest warm direct LP / ours": peer("exact_warm", "fastest"),
        "Our exact step / hand-written coarse step": (("exact", OURS), ("coarse", "highspy")),
        "Coarse step: horizon x10 / x1": ours("coarse_x10", "coarse"),
        "Coarse step: long loop / short loop": ours("long_loop", "short_loop"),
        "Coarse step: fresh forecast / window": ours("live_coarse", "window_coarse"),
        "Exact step: fresh loads / window": ours("live_loads", "window_exact"),
        "Exact step: fresh prices / window": ours("live_prices", "window_exact"),
        "Coarse QP step: ours / bare PIQP": peer("coarse_qp", "piqp_update")[::-1],
        "Coarse QP step: OSQP / ours": peer("coarse_qp", "osqp"),
        "Coarse QP step: CVXPY / ours": peer("coarse_qp", "cvxpy_qp"),
        "Coarse step: idle switches / none": peer("switches_coarse", WITHOUT_SWITCHES)[::-1],
        "Exact step: idle switches / none": peer("switches_exact", WITHOUT_SWITCHES)[::-1],
    }
    for plant, name in PLANTS.items():
        if plant != PAPER:
            label = f"Warm exact step: {name} / {PLANTS[PAPER]}"
            ratios[label] = ours(f"warm_{plant}", f"warm_{PAPER}")
    return {
        measure: tuple(both[above] / both[below])
        for measure, (above, below) in ratios.items()
        if above in both and below in both
    }


def _cold(solves: pd.DataFrame) -> Measures:
    """Return the ratios of cold solve times, as geometric means over the scenarios.

    A ratio is NaN if it includes a problem that no other solver finished.
    """
    if not len(cold := solves[solves.work == "cold"]):
        return {}
    cases = against_fastest(cold, ["plant", "scenario"]).set_index("plant")
    lead, plain = cases.seconds / cases[OURS], cases[MATRICES] / cases[OURS]
    values = {
        f"Cold solve, {name}: fastest peer / ours": _geometric(lead[[plant]])
        for plant, name in PLANTS.items()
        if plant in lead.index
    }
    if (hard := lead.index != PAPER).any():
        values["Cold solve, hard set: fastest peer / ours, geometric mean"] = _geometric(lead[hard])
        values["Cold solve, hard set: fastest peer / ours, least"] = lead[hard].min(skipna=False)
        values["Cold solve, hard set: plain matrices / model"] = _geometric(plain[hard])
    return {measure: (value, np.nan) for measure, value in values.items()}


def _noise(solves: pd.DataFrame) -> Measures:
    if not len(noise := solves[solves.work == "noise"]):
        return {}
    steps = against_fastest(noise, ["step"])
    peer, ours = steps.seconds.to_numpy(float), steps[OURS].to_numpy(float)
    ratios = float(np.median(peer) / np.median(ours)), peer.mean() / ours.mean()
    return {"Exact step with noise on every price: fastest peer / ours": ratios}


def _wide(solves: pd.DataFrame, runs: pd.DataFrame) -> Measures:
    values = {
        f"Wide set, {WIDE_PLANTS[row.plant]}, {WIDE_WORK[row.work]}: PIQP / ours": row.ratio
        for _, row in against_piqp(solves).iterrows()
    }
    if values:
        values["Wide set: largest peak memory in GB"] = (
            runs.peak_mb[runs.work == "wide"].max() / 1e3
        )
    return {measure: (value, np.nan) for measure, value in values.items()}


def _horizons(runs: pd.DataFrame) -> Measures:
    return {
        f"Horizon x10 / x1, {PLANTS[str(plant)]}: {name}": (row[column], np.nan)
        for column, name in {"seconds": "time", "added_mb": "added memory"}.items()
        for plant, row in horizon_ratios(runs).iterrows()
    }


def _long(runs: pd.DataFrame) -> Measures:
    if not len(solves := runs[runs.work == "exact_solve"]):
        return {}
    largest = solves.sort_values("stages").peak_mb.iloc[-1]
    exact_loop = runs.peak_mb[runs.work == "exact_loop"].max()
    values = {
        "Long loop: added memory / added record and series": growth(runs),
        "Longest exact solve: peak memory in GB": largest / 1e3,
        "Exact solve: exponent of time against N": exponent(solves),
        "Short loop of exact steps: peak memory in GB": exact_loop / 1e3,
    }
    return {measure: (value, np.nan) for measure, value in values.items()}


def _geometric(ratios: pd.Series) -> float:
    return float(np.exp(np.log(ratios.to_numpy(float)).mean()))


def growth(runs: pd.DataFrame) -> float:
    """Return how many MB the peak memory grows for each MB of input series and recorded results.

    The growth is measured between the short closed loops and the long one.
    """
    sizes = runs.assign(held_mb=runs.record_mb + runs.series_mb)
    peak, held = (sizes.groupby("work")[name].median() for name in ("peak_mb", "held_mb"))
    return (peak["long_loop"] - peak["short_loop"]) / (held["long_loop"] - held["short_loop"])


def exponent(solves: pd.DataFrame) -> float:
    """Return the exponent p in the least-squares fit log(seconds) = c + p log(stages)."""
    return float(np.polyfit(np.log(solves.stages), np.log(solves.seconds), 1)[0])
