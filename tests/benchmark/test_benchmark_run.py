"""What the benchmark makes of its measurements. Nothing here depends on how long anything takes."""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hydra import compose, initialize_config_dir
from plots.benchmark import draw_sweep
from plots.benchmark_report import write_report
from plots.benchmark_tables import summarize
from work.benchmark import load_benchmark, step_counts
from work.benchmark_race import race, statistics, with_gaps

import dhmpc_core as dh
from dhmpc_core.runs import load_results, read_table

ROOT = Path(__file__).parents[2]


def test_lanes_take_turns_of_consecutive_steps():
    order = []

    def lane(solver):
        def measure(step):
            order.append(f"{solver[0]}{step}")
            return {"seconds": 1.0, "objective": 5.0}

        return SimpleNamespace(course=SimpleNamespace(name="a"), solver=solver, measure=measure)

    race([lane("dhmpc"), lane("peer")], steps=5, burst=2)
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
    row = step_counts(pd.DataFrame({"work": "a", "retries": 0, "rounds": 0, **counts})).iloc[0]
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
    return summarize(times, runs)


def test_the_summary_has_ratios_by_median_and_by_mean():
    summary, nan = invented_summary(), np.nan
    assert list(summary) == ["measure", "value", "by_mean"]
    np.testing.assert_allclose(summary.value, [12, nan, 60, 2, 2, 1, 1.5, 2.5, 1.5, 0.3])
    np.testing.assert_allclose(summary.by_mean, [5, nan, 40, 3, 1, 1.05, nan, nan, nan, nan])


def test_tables_that_were_stored_with_verdicts_still_open(tmp_path):
    folder = shutil.copytree(ROOT / "results/stanford/benchmark", tmp_path / "benchmark")
    shutil.copy(Path(__file__).with_name("summary_with_verdicts.csv"), folder / "summary.csv")
    assert load_results(tmp_path).verdict.value_counts().to_dict() == {"met": 10, "missed": 1}
    write_report(tmp_path, None)
    report = (tmp_path / "BENCHMARK.md").read_text()
    assert "| Coarse step: CVXPY / ours |" in report
    assert not re.search(r"\b(targets?|verdict|aim|met|missed)\b", report, re.I)


def test_a_sweep_has_a_figure(tmp_path):
    jobs = [invented_summary().assign(job=job, K=K) for job, K in enumerate([10, "$x^$"])]
    draw_sweep(pd.concat(jobs), ["K"], tmp_path / "sweep")
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("horizon_days=40", "10 horizons ahead"),
        ("burst=0", "burst is 0"),
        ("long_days=2", "below long_days"),
        ("solve_days=[400,500]", "two different lengths"),
        ("peers=mosek", "no peer 'mosek'"),
        ("forecast=noisy", "forecast=perfect"),
        ("plant=hvac_demand_charge", "constant matrices"),
    ],
)
def test_bad_settings_are_refused_before_any_work(override, message):
    with initialize_config_dir(str(ROOT / "conf"), version_base="1.3"):
        cfg = compose("benchmark", ["scale=quick", "step_minutes=60", override])
    with pytest.raises(dh.InputError, match=message):
        load_benchmark(cfg)


def test_a_small_run_writes_tables_figure_and_report(tmp_path):
    # Too many blocks for Gurobi's licence, so that it is skipped whether it is installed or not.
    keys = "scale=quick step_minutes=15 K=130 steps=6 burst=4 direct_steps=2 days=1 long_days=3"
    command = [sys.executable, ROOT / "experiments/benchmark.py", *keys.split()]
    command += ["solve_days=[1,2]", "peers=[gurobi,linprog]", "results_dir=out"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    results = tmp_path / "out/synthetic"
    times = read_table(results / "benchmark/times.csv").set_index(["work", "solver"])
    assert dict(times.steps["coarse"]) == {"dhmpc": 6, "highspy": 6, "linprog": 6}
    assert times.steps["exact_warm", "direct"] == 2
    assert times.steps["long_loop", "dhmpc"] == 3 * 96 - 1
    processes = read_table(results / "benchmark/processes.csv")
    assert list(processes.days) == [1, 3, 1, 1, 2]
    summary = read_table(results / "benchmark/summary.csv")
    assert list(summary.measure[summary.value.isna()]) == ["Coarse step: CVXPY / ours"]
    report = (results / "BENCHMARK.md").read_text()
    assert "Skipped Gurobi." in report
    assert "(../figures/synthetic/benchmark.png)" in report
    assert (tmp_path / "out/figures/synthetic/benchmark.png").exists()
    assert str(ROOT) not in report
