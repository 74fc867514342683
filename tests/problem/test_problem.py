import subprocess
import sys

import numpy as np
import pytest
from solver_oracles import random_problem

import dhmpc_core as dh
from dhmpc_core.problem import span_of

FIELDS = "A B E F q r v w x_lower x_upper u_lower u_upper".split()  # noqa: SIM905


def tank(**changes):
    fields = {"A": [[1]], "B": [[1]], "r": [[1], [3], [2]], "v": [[5], [0], [0]]}
    fields |= {"x_lower": 0, "x_upper": 10, "u_lower": -4, "u_upper": 4}
    return dh.Problem(**fields | {"states": [("level", "kWh")], "controls": ["flow"]} | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A": np.eye(2)}, r"A has shape \(2, 2\).*need \(1, 1\)"),
        ({"B": [1]}, "give a matrix"),
        ({"r": [[1], [2]]}, "first axes differ"),
        ({"r": [[1], [np.nan], [2]]}, r"r\[1, 0\] is nan"),
        ({"q": [np.inf]}, r"q\[0\] is inf"),
        ({"x_lower": np.inf}, "x_lower"),
        ({"r": "cheap"}, "real numbers"),
        ({"r": [[1j]] * 3}, "real numbers"),
        ({"w": [1]}, "without E or F"),
        ({"r": [1], "v": [0]}, "give N"),
        ({"u_lower": [[0], [5], [0]]}, "bounds of flow cross at stage 1"),
        ({"x_lower": 6}, "level starts at 5 kWh, below its lower bound 6 kWh"),
        ({"controls": ["a", "b"]}, "must list 1 items"),
        ({"edges": [7]}, "An edge is 7"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(dh.InputError, match=message):
        tank(**changes)


def test_a_rounding_error_in_the_state_is_accepted():
    assert dh.solve(tank(v=[[10 + 5e-7], [0], [0]])).x[0] == 10


def test_fields_are_copied_and_read_only():
    r = np.array([[1.0], [3], [2]])
    problem = tank(r=r)
    r[:] = 0
    assert problem.r.ravel().tolist() == [1, 3, 2]
    assert not any(getattr(problem, name).flags.writeable for name in FIELDS)


def test_a_window_of_a_window_has_the_stages_of_its_parent():
    problem = random_problem(np.random.default_rng(0), 12).replace(edges=[2, 6, 11])
    state = np.zeros(problem.n_x)
    window = problem.window(1, 10).window(2, 5, state)
    for name in set(FIELDS) - {"v"}:
        assert np.array_equal(getattr(window, name), getattr(problem, name)[3:8])
    assert np.array_equal(window.v, [state, *problem.v[4:8]])
    assert window.edges == (3,)
    with pytest.raises(dh.InputError, match="from 1 to 9"):
        problem.window(3, 10)


def test_a_plan_by_hand_with_its_duals_and_names():
    plan = dh.solve(tank())  # sell 4 at 3, the 1 left at 1, and 4 at 2 after the last bound
    assert plan.objective == pytest.approx(-21)
    assert plan.to_frame().to_dict("list") == {"level [kWh]": [5, 4, 0], "flow": [-1, -4, -4]}
    assert plan.duals.state_value.ravel() == pytest.approx([1, 1, 1])


@pytest.mark.slow
def test_the_solver_loads_no_experiment_library():
    code = "import sys, dhmpc_core; print({'pandas', 'hydra', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_mean_of_windows_keeps_their_own_soft_limits():
    def store(m):
        level = m.state("level", start=0)
        m.rate(level, m.control("flow", lower=-1, upper=1))
        m.require(level >= m.series("floor"), penalty=1)

    window = dh.Plant(store).problem(dh.Series({"floor": np.arange(8.0)}, 60)).window(4, 3, [0])
    ((_, limit),) = span_of(dh.Ensemble([window, window]).mean()).outline().captions.soft_limits
    assert limit.tolist() == [4, 5, 6]
