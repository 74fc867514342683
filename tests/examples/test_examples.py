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
BEYOND = (EXAMPLES.parent / "docs/beyond.md").read_text(encoding="utf-8")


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
    costs = {name: cost / 1e6 for name, cost in run("hydrogen").costs.items()}
    whole, valued, _, exact, _, blocks, _, stale, mended, lowered, by_duals, _ = costs.values()
    assert (f"{whole:.8f}", f"{valued:.3f}") == ("1160.08127877", "1179.383")  # as published
    assert [mended, by_duals] == pytest.approx([whole] * 2) and exact < lowered < blocks < stale
    assert all(f"{cost:,.1f}" in BEYOND for cost in costs.values())


@pytest.mark.slow
def test_reactor(run):
    example = run("reactor")
    assert [*example.run.x[-1], *example.run.u[-1]] == pytest.approx([0.5, 0.5, 12], abs=1e-4)
    economic = example.nonlinear.Plant(example.reactor, weight=0.0)
    assert example.dh.optimal_cost(economic, example.clock) == pytest.approx(-209.280965, rel=1e-5)


@pytest.mark.slow
def test_stable_blocking(run, capsys):
    example = run("stable_blocking")
    warning, paper, _, cure = capsys.readouterr().out.splitlines()
    assert "unstable" in warning and not paper.startswith("paper: 0") and "cure: 0 of" in cure
    controller, x, values = example.StableBlocking(example.grid), example.starts[0][0], []
    weight = (example.R + example.B.T @ example.P @ example.B).item()
    for _ in range(50):
        x = example.A @ x + example.B @ controller.step(x, None, 0)
        values.append(x @ example.P @ x + weight * controller.c @ controller.c)
    assert (np.diff(values) < 0).all()


@pytest.mark.slow
def test_graph(run, capsys):
    example = run("graph")
    errors = [line.split()[4] for line in capsys.readouterr().out.splitlines()[1:]]
    equal, sparse, diffusing = map(float, errors)
    assert 0 < max(sparse, diffusing) < equal / 2 and all(each in BEYOND for each in errors)
    assert all(len(set(starts)) == example.K for starts in example.patterns.values())


@pytest.mark.slow
def test_cvxpy_policy(run):
    theirs, ours = run("cvxpy_policy").regrets.values()
    assert theirs == pytest.approx(ours, abs=1)


def test_hydrogen_without_its_data(run, monkeypatch, capsys):
    monkeypatch.delenv("DHMPC_DATA", raising=False)
    with pytest.raises(SystemExit) as ended:
        run("hydrogen")
    assert not ended.value.code and "github.com/PyPSA" in capsys.readouterr().out
