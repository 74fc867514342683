"""An MPC written in CVXPY, as a policy. It needs `pip install cvxpy`.

From this folder, `dhmpc suite scale=quick cases=battery schemes=[full,mine]
+scheme_definitions.mine._target_=cvxpy_policy.MPC` ranks it.
"""

import cvxpy as cp
import numpy as np

import dhmpc_core as dh
from dhmpc_core.data import load
from dhmpc_core.models import Battery


class MPC:
    """Plans the next K stages of an LP whose matrices are constant."""

    def __init__(self, K: int) -> None:
        self.K = K

    def step(self, state: np.ndarray, forecast: dh.Problem, time: int) -> np.ndarray:
        p = forecast.window(0, self.K)
        x = cp.Variable((p.N, p.n_x), bounds=[p.x_lower, p.x_upper])
        u = cp.Variable((p.N, p.n_u), bounds=[p.u_lower, p.u_upper])
        limits = [x[0] == state, x[1:] == x[:-1] @ p.A[0].T + u[:-1] @ p.B[0].T + p.v[1:]]
        limits.append(x @ p.E[0].T + u @ p.F[0].T == p.w)
        cost = cp.vdot(p.q, x) + cp.vdot(p.r, u)
        cp.Problem(cp.Minimize(cost), limits).solve(cp.HIGHS, canon_backend="SCIPY")
        return np.asarray(u.value)[0]


if __name__ == "__main__":
    model = Battery()
    series = load({"name": "spiky"}, model.series, step_minutes=60).series.window(0, 96)
    regrets = {}
    policies: dict[str, dh.Policy] = {"CVXPY": MPC(K=24), "dhmpc": dh.Controller(horizon=24)}
    for name, policy in policies.items():
        record = dh.simulate(model, series, policy, horizon=48, steps=48)
        regrets[name] = dh.regret(model, series, record)
        print(f"{name}: regret ${regrets[name]:z,.2f}")
