"""A stage's form as CasADi functions."""

import operator
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from .._types import Floats
from ..errors import SolverError
from .problem import Form, NonlinearProblem, Sum

OPERATORS = {"multiply": operator.mul, "divide": operator.truediv, "power": operator.pow}
ACCURACY = {"reltol": 1e-11, "abstol": 1e-11, "quad_err_con": True, "max_num_steps": 100_000}
QUIET = {"disable_internal_warnings": True, "show_eval_warnings": False}


class Stage:
    """Each function takes the state, the controls, the series' values and the constants."""

    def __init__(self, form: Form) -> None:
        sizes = len(form.states), len(form.controls), form.n_series, form.n_constants
        x, u, series, constants = inputs = list(map(ca.SX.sym, "xudc", sizes))
        numbers = {"series": series, "constant": constants}
        values: dict[int | None, Any] = {None: ca.SX(1)}
        values |= {j: x[i] for i, j in enumerate(form.states)}
        values |= {j: u[i] for i, j in enumerate(form.controls)}

        def total(pairs: Sum) -> Any:
            factors = (f if isinstance(f, float) else numbers[f[0]][f[1]] for _, f in pairs)
            return sum(factor * values[j] for (j, _), factor in zip(pairs, factors, strict=True))

        def function(*outputs: list[Sum]) -> ca.Function:
            columns = [ca.vertcat(ca.SX(0, 1), *map(total, sums)) for sums in outputs]
            return ca.Function("stage", inputs, columns)

        for j, name, operands in form.terms:
            apply = OPERATORS.get(name) or getattr(ca, name.replace("arc", "a"))
            values[j] = apply(*map(total, operands))
        self.dynamics = function(list(form.rates), [form.cost])
        self.excess = function([row.excess for row in form.rows], [form.penalty])
        self.final_cost = function([form.final_cost])
        rates, cost = self.dynamics(*inputs)
        equations = {"x": x, "p": ca.vertcat(*inputs[1:]), "ode": rates, "quad": cost}
        self._integrator = ca.integrator("plant", "cvodes", equations, 0, 1, {**ACCURACY, **QUIET})

    def integrate(self, problem: NonlinearProblem, x: Floats, u: Floats) -> tuple[Floats, float]:
        """The state after the problem's first stage, and the cost on the way, by CVODES."""
        try:
            end = self._integrator(x0=x, p=np.r_[u, problem.series[0], problem.constants])
        except RuntimeError:
            raise SolverError(
                f"The plant's rates cannot be integrated from the state {x} under the move {u}. "
                "Keep each root, logarithm and quotient defined over the whole stage."
            ) from None
        return end["xf"].full().ravel(), float(end["qf"])


stage_of = lru_cache(16)(Stage)
