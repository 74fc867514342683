"""The warning about a grid that destabilises a plant."""

import numpy as np
import pytest
from scipy.linalg import expm, solve_discrete_are

import dhmpc_core as dh
from dhmpc_core.problem import span_of
from dhmpc_core.solver.coarse.stability import spectral_radius
from dhmpc_core.solver.method import Request

RATES = np.zeros((5, 5))
RATES[:4] = [[0, 1, 0, 0, 0], [0, -0.18, 2.67, 0, 1.82], [0, 0, 0, 1, 0], [0, -0.45, 31.2, 0, 4.55]]
A, B = np.hsplit(expm(0.02 * RATES)[:4], [4])
Q, R = np.diag([10, 0.1, 1, 0.1]), np.array([[0.01]])
P = solve_discrete_are(A, B, Q, R)
PENDULUM = dh.Problem(A=A, B=B, Q=Q, R=R, final_Q=P, state=np.zeros(4), N=120)


@pytest.mark.parametrize("blocks", ["paper", "end_state"])
@pytest.mark.parametrize("grid", [dh.diffusing_grid(120, 5), dh.Grid([0, 3, 9, 40], 120), None])
def test_the_radius_is_that_of_the_moves_from_unit_states(grid, blocks):
    plans = [dh.solve(PENDULUM.window(0, 120, x), grid, blocks=blocks) for x in np.eye(4)]
    radius = max(abs(np.linalg.eigvals(A + B @ np.array([plan.u[0] for plan in plans]).T)))
    bounded = PENDULUM.replace(u_lower=-3, u_upper=3, r=[7.0])
    request = Request(span_of(bounded), plans[0].grid.edges, 0, np.inf)
    assert spectral_radius(request, blocks == "end_state" or not grid) == pytest.approx(
        radius, 1e-5
    )


@pytest.mark.parametrize("unit", [1, 1e4])
def test_an_unstable_loop_warns_once_and_does_diverge(unit):
    problem = PENDULUM.replace(B=B / unit, R=R / unit**2)
    controller = dh.Controller(dh.diffusing_grid(120, 5))
    with pytest.warns(UserWarning, match="spectral radius is 1.00") as caught:
        run = dh.simulate(problem, None, controller, horizon=120, steps=600, state=[0.1, 0, 0, 0])
    assert len(caught) == 1 and abs(run.x[-100:]).max() > 3 * abs(run.x[:100]).max()


def test_there_is_no_warning_if_the_grid_is_not_to_blame():
    dh.Controller(dh.diffusing_grid(120, 10)).step(np.zeros(4), PENDULUM)
    careless = dh.Problem(A=[[1.1]], B=[[1.0]], R=1.0, state=[1.0], N=20)
    assert dh.Controller(dh.diffusing_grid(20, 5)).step([1.0], careless) == pytest.approx(0)
