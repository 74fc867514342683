"""Solvers that take the full LP without a warm start.

Each returns its last iterate and a status: OPTIMAL, OUT_OF_TIME, or else the solver's own word.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sparse

from . import Unavailable, require_package
from .coarse_lp import Array
from .full_lp import FullLP
from .highs_loop import TUNING, tuned_highs

OPTIMAL, OUT_OF_TIME = "optimal", "out of time"
Solver = Callable[[FullLP, float, float], tuple[Array, str]]  # (LP, tolerance, limit in seconds)

CLARABEL = {
    "verbose": False,
    "direct_solve_method": "qdldl",
    "iterative_refinement_enable": False,
}
INTERIOR = {"run_crossover": "off"}  # no vertex is asked for
HIGHS: dict[str, dict[str, Any]] = {
    "hipo": {"solver": "hipo", **INTERIOR},
    "ipx": {"solver": "ipx", **INTERIOR},
    "simplex": {"solver": "simplex", **TUNING},
}


def cold_solver(name: str) -> Solver:
    """Return the solve function for `name`, which is a key of `COLD_PEERS`.

    The solver's package is imported here, so that the import is never timed.
    """
    require_package(name)
    if name not in HIGHS:
        return {"piqp": _piqp, "clarabel": _clarabel}[name]
    probe = highspy.Highs()
    probe.silent()
    if probe.setOptionValue("solver", name) == highspy.HighsStatus.kError:
        raise Unavailable(
            f"HiGHS refuses the solver {name}. HiPO needs highspy-extras in highspy's own "
            'version: pip install "highspy[extras]".'
        )
    return partial(_highs, HIGHS[name])


def _piqp(lp: FullLP, tolerance: float, seconds: float) -> tuple[Array, str]:
    """Solve `lp` with PIQP. It ignores `seconds`: PIQP has only a limit of 250 iterations."""
    import piqp

    solver, n = piqp.SparseSolver(), len(lp.cost)
    settings = solver.settings
    settings.eps_duality_gap_rel = settings.eps_abs = tolerance
    settings.eps_rel = tolerance / 5
    solver.setup(sparse.csc_matrix((n, n)), lp.cost, lp.matrix, lp.rhs, x_l=lp.lower, x_u=lp.upper)
    status = solver.solve().name
    return np.array(solver.result.x), OPTIMAL if status == "PIQP_SOLVED" else status


def _clarabel(lp: FullLP, tolerance: float, seconds: float) -> tuple[Array, str]:
    import clarabel

    settings, n = clarabel.DefaultSettings(), len(lp.cost)
    # At a given gap tolerance, Clarabel's optimum can be off by several times that much.
    limits = {"tol_gap_rel": tolerance / 5, "tol_feas": tolerance / 5, "time_limit": seconds}
    for name, value in (CLARABEL | limits).items():
        setattr(settings, name, value)
    unit, below, above = sparse.eye(n, format="csr"), lp.lower > -np.inf, lp.upper < np.inf
    matrix = sparse.vstack([lp.matrix, -unit[below], unit[above]], format="csc")
    rhs = np.concatenate([lp.rhs, -lp.lower[below], lp.upper[above]])
    cones = [clarabel.ZeroConeT(len(lp.rhs)), clarabel.NonnegativeConeT(len(rhs) - len(lp.rhs))]
    zero = sparse.csc_matrix((n, n))
    solution = clarabel.DefaultSolver(zero, lp.cost, matrix, rhs, cones, settings).solve()
    status = str(solution.status)
    return np.array(solution.x), {"Solved": OPTIMAL, "MaxTime": OUT_OF_TIME}.get(status, status)


def _highs(
    options: dict[str, Any], lp: FullLP, tolerance: float, seconds: float
) -> tuple[Array, str]:
    highs = tuned_highs(
        lp, options | {"ipm_optimality_tolerance": tolerance, "time_limit": seconds}
    )
    highs.run()
    status = highs.modelStatusToString(highs.getModelStatus())
    words = {"Optimal": OPTIMAL, "Time limit reached": OUT_OF_TIME}
    return np.array(highs.getSolution().col_value), words.get(status, status)
