"""A written problem, read back by HiGHS, has our optimum."""

import highspy
import numpy as np
import pytest

import dhmpc_core as dh

SERIES = dh.Series({"price": np.random.default_rng(0).uniform(0.1, 0.5, 60)}, 60)


def plant(m, kind):
    level, flow = (
        m.state("the level", start=3, lower=0, upper=9),
        m.control("é $", lower=0, upper=4),
    )
    m.rate(level, flow - 0.05 * level - 1.5)
    m.cost(m.series("price") * flow + 2)
    m.final_cost(5 - 0.2 * level)
    m.require_final(level >= 1)
    if kind == "QP":
        m.cost(0.05 * flow**2 + 0.01 * level * flow + 0.02 * (level - 4) ** 2)
        m.final_cost(0.1 * level**2)
    if kind == "MILP":
        m.require(flow == 2 * m.control("the_level", lower=0, upper=2, integer=True))


@pytest.mark.parametrize("grid", [None, dh.diffusing_grid(24, 7)])
@pytest.mark.parametrize("kind", ["LP", "QP", "MILP"])
def test_highs_reads_our_optimum(tmp_path, kind, grid):
    problem = dh.Plant(plant, kind=kind).problem(SERIES).window(7, 24, [2])
    problem.write(path := tmp_path / "day.mps", grid)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) == highs.run() == highspy.HighsStatus.kOk
    assert highs.getObjectiveValue() == pytest.approx(dh.solve(problem, grid).objective, rel=1e-6)
    assert list(tmp_path.iterdir()) == [path] and "the_level" in path.read_text()


@pytest.mark.parametrize(("name", "words"), [("day.txt", r"\.mps"), ("no/day.mps", "Cannot write")])
def test_a_wrong_path_is_named(tmp_path, name, words):
    with pytest.raises(dh.InputError, match=words):
        dh.Plant(plant, kind="LP").problem(SERIES).write(tmp_path / name)
