"""What the benchmark makes of its measurements. Nothing here depends on how long anything takes."""

import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from dhmpc_core.experiments.common.settings import plain
from dhmpc_core.experiments.common.study import load_model
from dhmpc_core.experiments.studies.benchmark import hard_set, wide_set
from dhmpc_core.experiments.studies.benchmark.figures import draw, draw_sweep
from dhmpc_core.experiments.studies.benchmark.measure import Measured, step_counts
from dhmpc_core.experiments.studies.benchmark.race import race, statistics, with_gaps
from dhmpc_core.experiments.studies.benchmark.report import write_report
from dhmpc_core.experiments.studies.benchmark.settings import MODELS, load_benchmark
from dhmpc_core.experiments.studies.benchmark.tables import COLUMNS, WIDE_PLANTS, summarize
from dhmpc_core.experiments.studies.benchmark.wide_plants import WIDE_MODELS
from hydra import compose, initialize_config_dir

import dhmpc_core as dh
from dhmpc_core.runs import load_results, read_table

ROOT = Path(__file__).parents[4]


def test_racers_take_turns_of_consecutive_steps():
    order = []

    def racer(solver):
        def measure(step):
            order.append(f"{solver[0]}{step}")
            return {"seconds": 1.0, "objective": 5.0}

        return SimpleNamespace(replay=SimpleNamespace(name="a"), solver=solver, measure=measure)

    race([racer("dhmpc"), racer("peer")], steps=5, burst=2)
    assert " ".join(order) == "d0 d1 p0 p1 d2 d3 p2 p3 d4 p4"


def optima(theirs):
    solvers, objective = ["dhmpc", "dhmpc", "peer", "peer"], [1e3, 2e3, 1e3, theirs]
    return pd.DataFrame(
        {"work": "a", "solver": solvers, "step": [0, 1] * 2, "objective": objective}
    )


@pytest.mark.parametrize("theirs", [2e3 * (1 + 2e-7), 2e3 * (1 - 2e-7), np.nan])
def test_a_different_optimum_fails_the_run(theirs):
    with pytest.raises(dh.Error, match="differ in step 1 of a: peer"):
        with_gaps(optima(theirs))


def test_a_gap_within_the_tolerance_is_recorded():
    assert with_gaps(optima(2e3 * (1 + 5e-8))).gap.max() == pytest.approx(5e-8)


def test_statistics_are_in_milliseconds():
    expected = {"q25_ms": 25, "median_ms": 50, "q75_ms": 75, "p99_ms": 99, "worst_ms": 100}
    assert statistics(np.arange(101) / 1e3) == pytest.approx(
        {"steps": 101, "mean_ms": 50, **expected}
    )


def test_counts_leave_out_the_peers():
    counts = {"pivots": [0, 0, 0, 8, np.nan], "highs_calls": [0, 0, 0, 2, np.nan]}
    counts |= dict.fromkeys(["interior_calls", "retries", "rounds"], 0)
    row = step_counts(pd.DataFrame({"work": "a", **counts})).iloc[0]
    assert (row.pivots, row.without_pivots, row.with_highs) == (2, 0.75, 0.25)


def invented_summary():
    times = pd.DataFrame(
        [
            ("coarse", "dhmpc", 0.1, 0.2),
            ("coarse", "highspy", 1.2, 1.0),
            ("coarse_x10", "dhmpc", 0.2, 0.2),
            ("exact", "dhmpc", 2.4, 3.0),
            ("exact_cold", "dhmpc", 100, 100),
            ("exact_cold", "direct", 6000, 4000),
            ("short_loop", "dhmpc", 0.1, 0.1),
            ("long_loop", "dhmpc", 0.1, 0.105),
        ],
        columns=["work", "solver", "median_ms", "mean_ms"],
    )
    runs = pd.DataFrame(
        [
            {"work": "short_loop", "peak_mb": 200, "record_mb": 8, "series_mb": 2},
            {"work": "long_loop", "peak_mb": 350, "record_mb": 88, "series_mb": 22},
            {"work": "exact_loop", "peak_mb": 300},
            {"work": "exact_solve", "peak_mb": 2500, "stages": 1000, "seconds": 8},
            {"work": "exact_solve", "peak_mb": 400, "stages": 250, "seconds": 1},
        ]
    )
    return summary_of(times=times, processes=runs)


def summary_of(**given):
    names = ("times", "processes", "solves")
    return summarize(*(pd.DataFrame(given.get(n)).reindex(columns=COLUMNS[n]) for n in names))


def test_the_summary_has_ratios_by_median_and_by_mean():
    summary, nan = invented_summary(), np.nan
    assert list(summary) == ["measure", "value", "by_mean"]
    np.testing.assert_allclose(summary.value, [12, 12, 60, 2, 2, 1, 1.5, 2.5, 1.5, 0.3])
    np.testing.assert_allclose(summary.by_mean, [5, 5, 40, 3, 1, 1.05, nan, nan, nan, nan])


def test_a_cold_ratio_is_against_the_fastest_accurate_peer():
    rows = [
        (plant, scenario, *row)
        for plant, scenario, piqp in [("ramps", 0, 2), ("ramps", 1, 9), ("building", 0, 0.5)]
        for row in [
            ("dhmpc", 1, "optimal"),
            ("dhmpc_matrices", 3, "optimal"),
            ("piqp", piqp, "optimal"),
            ("clarabel", 0.1, "inaccurate"),
            ("ipx", 8, "optimal"),
            ("simplex", 0.2, "out of time"),
        ]
    ]
    solves = pd.DataFrame(rows, columns=["plant", "scenario", "solver", "seconds", "outcome"])
    solves["work"] = "cold"
    np.testing.assert_allclose(summary_of(solves=solves).value, [4, 0.5, 2, 0.5, 3])
    solves.loc[(solves.plant == "building") & (solves.seconds != 1), "outcome"] = "out of time"
    np.testing.assert_allclose(summary_of(solves=solves).value, [4, np.nan, np.nan, np.nan, 3])


def test_a_wide_ratio_is_of_the_means_and_counts_only_accurate_solves():
    rows = [("dhmpc", 1), ("dhmpc", 1), ("dhmpc", 4), ("piqp", 8), ("piqp", 12), ("piqp", 99)]
    solves = pd.DataFrame(rows, columns=["solver", "seconds"])
    solves = solves.assign(work="wide_fresh", plant="zones_5", outcome=["optimal"] * 5 + ["failed"])
    summary = summary_of(solves=solves, processes={"work": "wide", "peak_mb": [300, 1500]})
    assert summary.value.tolist() == pytest.approx([5, 1.5])


def test_every_wide_plant_has_a_name_and_runs_at_the_papers_scale():
    assert list(WIDE_PLANTS) == list(WIDE_MODELS) == list(config().by_scale.paper.wide_plants)


def test_a_long_horizon_that_was_stopped_has_no_ratio():
    runs = {"work": "horizon", "plant": ["ramps", "ramps", "building", "building"]}
    runs |= {"seconds": [2, 24, 1, np.nan], "added_mb": [5, 40, 1, np.nan]}
    np.testing.assert_allclose(summary_of(processes=runs).value, [12, np.nan, 8, np.nan])


@pytest.mark.slow
def test_tables_that_were_stored_with_verdicts_still_open(tmp_path):
    released = ROOT / "tests/experiments/released_results/stanford/benchmark"
    folder = shutil.copytree(released, tmp_path / "benchmark")
    shutil.copy(Path(__file__).with_name("summary_with_verdicts.csv"), folder / "summary.csv")
    for name in ("solves.csv", "left_out.csv"):
        (folder / name).unlink(missing_ok=True)
    draw(tmp_path, tmp_path)
    assert (tmp_path / "benchmark.png").exists()
    assert load_results(tmp_path).verdict.value_counts().to_dict() == {"met": 10, "missed": 1}
    write_report(tmp_path, None)
    report = (tmp_path / "BENCHMARK.md").read_text()
    assert "| Coarse step: CVXPY / ours |" in report
    assert not re.search(r"\b(targets?|verdict|aim|met|missed)\b", report, re.I)


@pytest.mark.slow
def test_a_sweep_has_a_figure(tmp_path):
    jobs = [invented_summary().assign(job=job, K=K) for job, K in enumerate([10, "$x^$"])]
    draw_sweep(pd.concat(jobs), ["K"], tmp_path / "sweep")
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("horizon_days=40", "10 horizons ahead"),
        ("burst=0", "burst is 0"),
        ("long_days=2", "below long_days"),
        ("solve_days=[400,500]", "two different lengths"),
        ("peers=mosek", "no peer 'mosek'"),
        ("cold_peers=mosek", "no cold peer 'mosek'"),
        ("parts=[warm,hot]", "no part 'hot'"),
        ("wide_plants=fleet_20", "no wide plant 'fleet_20'"),
        ("large_samples=0", "large_samples is 0"),
        ("parts=[]", "parts is empty"),
        ("patience=0.5", "patience is 0.5"),
        ("revision=much", "revision is 'much'"),
        ("forecast=noisy", "forecast=perfect"),
        ("plant=hvac_demand_charge", "constant matrices"),
    ],
)
def test_bad_settings_are_refused_before_any_work(override, message):
    with pytest.raises(dh.InputError, match=message):
        load_benchmark(config(override))


def config(*overrides):
    with initialize_config_dir(str(ROOT / "conf"), version_base="1.3"):
        return compose("benchmark", ["scale=quick", "step_minutes=60", *overrides])


def test_the_hard_set_has_the_configured_demand_charge():
    assert load_model(plain(config("plant=hvac_demand_charge").plant)) == MODELS["demand_charge"]


@pytest.mark.slow
def test_a_small_run_writes_tables_figure_and_report(dhmpc_in, tmp_path):
    # Too many blocks for Gurobi's licence, so that it is skipped whether it is installed or not.
    keys = (
        "scale=quick results_dir=out "
        "step_minutes=15 K=130 steps=6 burst=4 direct_steps=2 days=1 long_days=3 solve_days=[1,2] "
        "peers=[gurobi,linprog] cold_peers=simplex hard_steps=3 live_steps=3 "
        "parts=[coarse,direct,cold,warm,live,long]"
    )
    assert dhmpc_in(tmp_path, "benchmark", *keys.split()) == 0
    results = tmp_path / "out/synthetic"
    times = read_table(results / "benchmark/times.csv").set_index(["work", "solver"])
    assert dict(times.steps["coarse"]) == {"dhmpc": 6, "highspy": 6, "linprog": 6}
    assert dict(times.steps["exact_warm"]) == {"dhmpc": 2, "direct": 2, "shifted": 2}
    assert times.steps["warm_ramps", "dhmpc"] == times.steps["live_prices", "dhmpc"] == 3
    assert times.steps["long_loop", "dhmpc"] == 3 * 96 - 1
    processes = read_table(results / "benchmark/processes.csv")
    assert list(processes.days) == [1, 3, 1, 1, 2]
    solves = read_table(results / "benchmark/solves.csv")
    assert dict(solves[solves.gap < 1e-7].groupby("work").plant.nunique()) == {
        "cold": 6,
        "last_step": 5,
        "noise": 0,
    }
    summary = read_table(results / "benchmark/summary.csv")
    assert summary.value.notna().all()
    assert summary.measure.str.contains("demand charge|fresh|noise").sum() == 6
    report = (results / "BENCHMARK.md").read_text()
    assert "Skipped Gurobi." in report
    assert "(../figures/synthetic/benchmark.png)" in report
    assert (tmp_path / "out/figures/synthetic/benchmark.png").exists()
    assert str(ROOT) not in report


@pytest.mark.slow
def test_the_parts_beyond_narrow_lps_check_their_optima(dhmpc_in, tmp_path, monkeypatch):
    def here(run, *given):
        return run(*given) | {"start_mb": 100, "peak_mb": 200, "kernel_seconds": 1}

    monkeypatch.setattr(wide_set, "in_fresh_process", here)
    keys = "scale=quick results_dir=out step_minutes=60 horizon_days=1 K=10 steps=3 wide_steps=3"
    keys += " wide_plants=[fleet_10,reserves_30] parts=[wide,wide_grids,quadratic,switches]"
    keys += " kept_steps=2"
    assert dhmpc_in(tmp_path, "benchmark", *keys.split()) == 0
    results = tmp_path / "out/synthetic"
    solves = read_table(results / "benchmark/solves.csv")
    checked = solves[solves.gap < 1e-7].groupby(["plant", "work"]).step.agg(list)
    assert dict(checked["fleet_10"]) == {
        "wide_cold": [0],
        "wide_fresh": [2, 3],
        "wide_window": [2, 3],
    }
    assert dict(checked["reserves_30"]) == {"wide_cold": [0], "wide_fresh": [2], "wide_window": [2]}
    cold = solves[(solves.work == "wide_cold") & (solves.solver == "dhmpc")]
    assert list(cold.interior_calls) == [1, 1]
    times = read_table(results / "benchmark/times.csv")
    assert {"dhmpc_lp"} <= set(times.solver[times.gap < 1e-6])
    summary = read_table(results / "benchmark/summary.csv")
    assert summary.value.notna().all()
    assert (
        summary.measure.str.contains("Wide set|wide LP|QP|idle switches").sum()
        == len(summary)
        == 18
    )
    assert (
        "| fleet of 30 with reserves | fresh forecast | 2 |"
        in (results / "BENCHMARK.md").read_text()
    )


@pytest.mark.slow
def test_both_sides_solve_the_same_lp_of_a_battery():
    keys = "plant=battery steps=3 direct_steps=2 live_steps=2 peers=[] cold_peers=simplex"
    tables = measure(load_benchmark(config(*keys.split(), "parts=[coarse,direct,live]")), False)
    times, solves = tables["times.csv"], tables["solves.csv"]
    assert set(times.solver[times.gap < 1e-7]) == {"highspy", "direct", "shifted"}
    assert set(solves.solver[solves.gap < 1e-7]) == {"simplex", "direct", "shifted"}


@pytest.mark.slow
def test_one_part_runs_alone_on_the_plants_that_the_data_serves(tmp_path, monkeypatch):
    times = pd.date_range("2020-01-01", periods=24 * 30, freq="h")
    price = 0.05 + 0.02 * np.sin(np.arange(len(times)))
    site = pd.DataFrame({"time": times, "price": price, "electric": 20_000.0})
    site.to_csv(tmp_path / "site.csv", index=False)
    cfg = config("plant=battery", "data=file", f"data.path={tmp_path}/site.csv", "parts=horizon")
    monkeypatch.setattr(hard_set, "in_fresh_process", lambda run, *given: run(*given))
    tables = measure(load_benchmark(cfg), time_compile=False)
    assert list(tables["processes.csv"].plant) == ["leaky_battery"] * 2 + ["building"] * 2
    assert list(tables["processes.csv"].stages) == [48, 480] * 2
    assert list(tables["left_out.csv"].plant) == ["hvac", "leaky_tanks", "demand_charge", "ramps"]
    assert tables["times.csv"].empty


def measure(benchmark, time_compile):
    measured = Measured(benchmark, time_compile)
    for part in benchmark.parts:
        measured.add(part)
    return measured.tables()


@pytest.mark.slow
def test_a_failed_part_loses_no_other(dhmpc_in, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("dhmpc_core.experiments.studies.benchmark.measure.run_qps", None)
    keys = "scale=quick results_dir=out step_minutes=60 K=10 steps=3 parts=[quadratic,switches]"
    assert dhmpc_in(tmp_path, "benchmark", *keys.split(), "draw=false") == 1
    assert "The part quadratic failed" in capsys.readouterr().err
    assert "idle switches" in (tmp_path / "out/synthetic/BENCHMARK.md").read_text()
