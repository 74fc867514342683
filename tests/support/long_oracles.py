"""Long problems, the same in other units, and their optimum by SciPy from the public fields."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from solver_oracles import violation

import dhmpc_core as dh

# What a kWh and a kW become, and what stands for no bound.
UNITS = {
    "kW": (1.0, 1.0, np.inf),
    "W and J": (3.6e6, 1e3, np.inf),
    "GW": (1e-6, 1e-6, np.inf),
    "dummy bounds": (1.0, 1.0, 1e9),
}
KINDS = ("leak", "state cost", "varying", "ramp", "peak", "coupled", "final")


def in_units(p, units):
    x, u, most = UNITS[units]
    sizes = {"x_lower": x, "x_upper": x, "u_lower": u, "u_upper": u}
    bounds = {name: np.clip(getattr(p, name) * k, -most, most) for name, k in sizes.items()}
    return p.replace(
        **bounds,
        **{"B": p.B * (x / u), "E": p.E * (u / x), "q": p.q / x, "r": p.r / u},
        **{"v": p.v * x, "w": p.w * u, "final_cost": p.final_cost / x},
        **{"final_lower": p.final_lower * x, "final_upper": p.final_upper * x},
    )


def random_site(seed, N, kinds):
    """Two stores, the last supply and its peak. Slacks keep every state feasible.

    Controls: supply, two discharges, unmet, excess, its change, raise, headroom, two top-ups.
    """
    rng, t = np.random.default_rng(seed), np.arange(N)
    A, B = np.zeros((N, 4, 4)), np.zeros((N, 4, 10))
    A[:, 0, 0] = A[:, 1, 1] = 1 - ("leak" in kinds) * rng.uniform(1e-5, 3e-3)
    A[:, 3, 3] = B[:, 2, 0] = B[:, 3, 6] = B[:, 0, 8] = B[:, 1, 9] = 1
    B[:, 0, 1], B[:, 1, 2] = -rng.uniform(0.01, 0.1, (2, 1))
    if "coupled" in kinds:
        A[:, :2, :2] += rng.uniform(1e-3, 1e-2) * np.array([[-1, 1], [1, -1]])
    if "varying" in kinds:
        B[:, 0, 1] *= 1 + 0.3 * np.sin(t / 40)
        A[:, 1, 1] -= 1e-3 * rng.random(N)
    E, F = np.zeros((3, 4)), np.zeros((3, 10))
    F[0, :5] = 1, 1, 1, 1, -1
    E[1, 2], F[1, [0, 5]] = -1, (1, -1)
    E[2, 3], F[2, [0, 6, 7]] = -1, (1, -1, 1)
    r, every = np.zeros((N, 10)), rng.choice([1, 15, 60])
    r[:, 0] = rng.uniform(-0.02, 0.2, N)[t // every]
    r[:, 3:5], r[:, 6], r[:, 8:] = 5, 4 * ("peak" in kinds), 1000
    load = 50 + 20 * np.sin(t / rng.uniform(20, 200)) + rng.normal(0, 2, N)
    ramp, inf = rng.uniform(0.5, 3) if "ramp" in kinds else np.inf, np.inf
    ending = {"final_lower": [40, 0, 0, 0], "final_cost": [0, -1.5, 0, 0]}
    return dh.Problem(
        **{"A": A, "B": B, "E": E, "F": F, "r": r, "w": np.outer(load, [1, 0, 0])},
        **(ending | {"final_upper": [100, 60, inf, inf]} if "final" in kinds else {}),
        q=np.outer(rng.normal(0, 2e-3, N), [1, -1, 0, 0]) * ("state cost" in kinds),
        state=[50, 10, 50, 0],
        x_lower=0,
        x_upper=[100, 60, inf, inf],
        u_lower=[0, -30, -20, 0, 0, -ramp, 0, 0, 0, 0],
        u_upper=[100, 30, 20, inf, inf, ramp, inf, inf, inf, inf],
    )


def optimum(p, after=0.0):
    """`after` is the outside input to the final state."""
    n, height = p.n_x + p.n_u, p.n_x + p.n_w
    own = np.block([[np.broadcast_to(np.eye(p.n_x, n), (p.N, p.n_x, n))], [np.dstack([p.E, p.F])]])
    entries = [(own, 0), (-np.dstack([p.A, p.B]), 1)]
    rows, columns = [p.N * height + np.arange(p.n_x)], [p.N * n + np.arange(p.n_x)]
    values = [np.ones(p.n_x)]
    for blocks, later in entries:
        k, i, j = np.nonzero(blocks)
        rows.append((k + later) * height + i)
        columns.append(k * n + j)
        values.append(blocks[k, i, j])

    def flat(x, u, last):
        return np.append(np.hstack([x, u]), last)

    result = linprog(
        flat(p.q, p.r, p.final_cost),
        A_eq=sparse.csc_array((np.hstack(values), (np.hstack(rows), np.hstack(columns)))),
        b_eq=flat(p.v, p.w, np.zeros(p.n_x) + after),
        bounds=np.column_stack(
            [flat(p.x_lower, p.u_lower, p.final_lower), flat(p.x_upper, p.u_upper, p.final_upper)]
        ),
        options={"dual_feasibility_tolerance": 1e-10},
    )
    assert result.status == 0, result.message
    return result.fun


def check_optimal(p, plan, units="kW", best=None):
    """`plan` solves `p` in other units: it is feasible, and its duals prove its cost the least."""
    x, u, _ = UNITS[units]
    in_kW = type("InKW", (), {"x": plan.x / x, "u": plan.u / u})
    size = max(np.abs(p.w).max(initial=1.0), np.abs(in_kW.x).max())
    assert violation(p, in_kW) <= 1e-6 + 1e-9 * size
    final = plan.final_state / x
    assert np.all((final >= p.final_lower - 1e-6) & (final <= p.final_upper + 1e-6))
    cost = (p.q * in_kW.x).sum() + (p.r * in_kW.u).sum() + p.final_cost @ final
    assert plan.objective == pytest.approx(cost, rel=1e-7)
    if best is not None:
        assert plan.objective == pytest.approx(best, rel=1e-7)

    parts = np.hsplit(plan.duals.stacked, np.cumsum(np.repeat([p.n_x, p.n_w, p.n_x, p.n_u], 2)))
    parts = [part * k for part, k in zip(parts, (x, x, u, u, x, x, u, u), strict=False)]
    dynamics, balance, on_x, on_u = (parts[k] - parts[k + 1] for k in range(0, 8, 2))
    following = np.vstack([dynamics[1:], np.zeros(p.n_x)])
    left = np.hstack([p.q - dynamics - on_x, p.r - on_u])
    left += np.einsum("tij,ti->tj", np.dstack([p.A, p.B]), following)
    left -= np.einsum("tij,ti->tj", np.dstack([p.E, p.F]), balance)
    has_terminal = p.final_cost.any() or np.isfinite([p.final_lower, p.final_upper]).any()
    assert np.abs(left[: p.N - has_terminal]).max() <= 1e-7 * np.abs(p.r).max()
    if not has_terminal:  # whose duals a plan does not show
        bound = (dynamics * p.v).sum() + (balance * p.w).sum()
        for dual, limit in zip(
            parts[4:], (p.x_lower, -p.x_upper, p.u_lower, -p.u_upper), strict=True
        ):
            assert dual[np.isinf(limit)].max(initial=0) <= 1e-7 * np.abs(p.r).max()
            bound += dual[np.isfinite(limit)] @ limit[np.isfinite(limit)]
        assert bound == pytest.approx(cost, rel=1e-6)
