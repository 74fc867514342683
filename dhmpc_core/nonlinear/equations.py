"""The vocabulary of `Equations`, with products, quotients, powers and smooth functions.

Each such term becomes a variable of its own, which remembers its function and its operands. An
amount is thus still a sum of variables, and names, series and vectors work as in a linear plant.
"""

from collections.abc import Callable
from math import inf
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..equations.broadcasting import elementwise
from ..equations.equations import Equations
from ..equations.expression import Expression, Number, Relation, as_number
from ..equations.system import System
from ..errors import InputError

SMOOTH = (
    "sqrt exp expm1 log log10 log1p sin cos tan arcsin arccos arctan arctan2 sinh cosh tanh hypot"
)
FUNCTIONS = {"multiply", "divide", "power", *SMOOTH.split()}
LONGEST_NAME = 60  # of a term, whose name holds those of its operands


class Requirement(NamedTuple):
    """`excess` is at most zero, or exactly zero, at the stages where `holds` is true."""

    name: str
    excess: Expression
    is_equation: bool
    holds: Any
    price: Number | None  # of each unit of excess over a stage, if the requirement is soft


class NonlinearSystem(System):
    def __init__(self, N: int, is_trial: bool = False) -> None:
        super().__init__(N, is_trial)
        self.terms: dict[int, tuple[str, tuple[Expression, ...]]] = {}  # by their variable
        self.requirements: list[Requirement] = []

    def function(self, name: str, what: str, *operands: Any) -> Expression:
        given = tuple(map(self.expression, operands))
        text = f"{name}({', '.join(each.text() for each in given if each.terms)})"[:LONGEST_NAME]
        if name not in FUNCTIONS:
            raise InputError(
                f"A nonlinear plant cannot have {text}. It takes +, -, *, /, ** and NumPy's "
                f"{SMOOTH.replace(' ', ', ')}."
            )
        term = self.helper(text, "", is_state=all(map(self.has_only_states, given)))
        self.terms[len(self.variables) - 1] = name, given
        return term

    def product(self, a: Expression, b: Expression) -> Expression:
        return self.function("multiply", "", a, b)

    def maximum(self, parts: list[Expression], name: str, floor: float = -inf) -> NoReturn:
        raise InputError(
            f"A nonlinear plant cannot have {name}, since IPOPT needs smooth functions. Declare a "
            "control for it, and require that control to be at least each case."
        )

    def has_only_states(self, amount: Expression) -> bool:
        return all(self.variables[j].is_state for j in amount.terms)

    def index(self, expression: Any) -> int | None:
        return None if (j := super().index(expression)) in self.terms else j


def _refused(name: str) -> Callable[..., NoReturn]:
    def method(*_: Any, **__: Any) -> NoReturn:
        raise InputError(
            f"m.{name} is only for linear plants. A nonlinear one has m.state, m.control, "
            "m.series, the clock, m.rate, m.cost, m.require and m.final_cost."
        )

    return method


class NonlinearEquations(Equations):
    _system: NonlinearSystem

    step, require_final, piecewise = map(_refused, ("step", "require_final", "piecewise"))
    max, min, delay, ramp = map(_refused, ("max", "min", "delay", "ramp"))
    peak, tiered_peak = map(_refused, ("peak", "tiered_peak"))

    def control(self, name: str, unit: str = "", **keys: Any) -> Any:
        for key in ("integer", "put_off"):
            if np.any(keys.get(key)):
                raise InputError(f"{key}= of the control {name} is only for linear plants.")
        return super().control(name, unit, **keys)

    @elementwise
    def require(
        self,
        relation: Relation,
        *,
        name: str | None = None,
        where: ArrayLike | None = None,
        penalty: Any = None,
    ) -> None:
        system, label = self._system, self._label(relation, name)
        (j, factor), *others = relation.difference.terms.items()
        is_bound = not others and j not in system.terms and type(factor) is float and factor != 0
        if is_bound and penalty is None:
            super().require(relation, name=name, where=where)
            return
        holds = True if where is None else as_number(where, system.N, "where") != 0
        if not np.any(holds):
            system.idle.add(label)
        price = None if penalty is None else self._penalty(label, penalty) * self.dt
        is_equation = relation.side == "==" and price is None
        signs = (
            [1.0] if is_equation else {"<=": [1.0], ">=": [-1.0], "==": [1.0, -1.0]}[relation.side]
        )
        system.requirements += [
            Requirement(label, relation.difference * sign, is_equation, holds, price)
            for sign in signs
        ]
