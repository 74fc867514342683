"""Each example, run as a script from another folder."""

import os
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib import pyplot as plt
from scipy.linalg import solve_discrete_are

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield lambda name: SimpleNamespace(**runpy.run_path(f"{EXAMPLES / name}.py", {}, "__main__"))
    plt.close("all")


def test_every_example_has_a_test():
    assert {f"test_{path.stem}" for path in EXAMPLES.glob("*.py")} <= globals().keys()


@pytest.mark.slow
def test_paper_algorithm(run, capsys):
    run("paper_algorithm")
    full, coarse = (float(line.split()[-1]) for line in capsys.readouterr().out.splitlines())
    assert full < coarse < 1.01 * full


@pytest.mark.slow
def test_battery(run):
    example = run("battery")
    assert 0 < example.regret < -0.01 * example.run.cost.sum()
    assert Path("battery.png").stat().st_size > 10_000


@pytest.mark.slow
def test_fleet(run):
    example = run("fleet")
    charge, price = example.plan.u[:, :30], example.series["price"][:96]
    assert np.abs(charge.sum(axis=1)).max() == pytest.approx(example.FEEDER)
    bill = (price @ charge.sum(axis=1) + 0.002 * np.abs(charge).sum()) / 2
    assert example.plan.objective == pytest.approx(bill) and bill < 0
    assert Path("fleet.png").stat().st_size > 10_000


@pytest.mark.slow
def test_double_integrator(run):
    exact, coarse = run("double_integrator").runs.values()
    # From five seconds on no bound is met, so the rest costs what Riccati's equation says.
    P = solve_discrete_are([[1, 0.1], [0, 1]], [[0.005], [0.1]], np.diag([0.1, 0.01]), [[0.01]])
    assert exact.cost[50:].sum() == pytest.approx(exact.x[50] @ P @ exact.x[50], rel=1e-4)
    assert exact.cost.sum() < coarse.cost.sum() < 1.001 * exact.cost.sum()
    assert Path("double_integrator.png").stat().st_size > 10_000


@pytest.mark.slow
def test_hydrogen(run):
    if not Path(os.environ.get("DHMPC_DATA", ""), "hydrogen").is_dir():
        pytest.skip("DHMPC_DATA does not hold PyPSA's files")
    whole, valued, blocks = (cost / 1e6 for cost in run("hydrogen").costs.values())
    assert (f"{whole:.8f}", f"{valued:.3f}") == ("1160.08127877", "1179.383")  # as published
    page = (EXAMPLES.parent / "docs/method.md").read_text(encoding="utf-8")
    assert all(f"{cost:,.1f}" in page for cost in (whole, valued)) and blocks > 1.01 * valued


@pytest.mark.slow
def test_cvxpy_policy(run):
    theirs, ours = run("cvxpy_policy").regrets.values()
    assert theirs == pytest.approx(ours, abs=1)


def test_hydrogen_without_its_data(run, monkeypatch, capsys):
    monkeypatch.delenv("DHMPC_DATA", raising=False)
    with pytest.raises(SystemExit) as ended:
        run("hydrogen")
    assert not ended.value.code and "github.com/PyPSA" in capsys.readouterr().out
