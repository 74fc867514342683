"""A problem as one system of inequalities: minimise p'z subject to G z >= d."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from .._types import Floats
from ..errors import InputError
from ..problem import Problem, problem_of, span_of

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class CompactForm:
    """Minimise p'z subject to G z >= d, where z stacks the N stages z_i = (x_i, u_i).

    A stage has n variables and m rows, with the right-hand sides

        d_i = (v_i, -v_i, w_i, -w_i, x_lower_i, -x_upper_i, u_lower_i, -u_upper_i).

    This is also the order of `plan.duals.stacked`. An absent bound is -inf in d.

    Attributes:
        G: The constraint matrix, (m N, n N).
        d: The data, (m N,).
        p: The costs, (n N,).
        N: The number of stages.
        n_x: The number of states in a stage.
        n_u: The number of controls in a stage.
        n_w: The number of balances (equality constraints) in a stage.
    """

    G: sparse.csr_array
    d: Floats
    p: Floats
    N: int
    n_x: int
    n_u: int
    n_w: int

    @property
    def n(self) -> int:
        return self.n_x + self.n_u

    @property
    def m(self) -> int:
        return 2 * (self.n_x + self.n_w + self.n)


def paper_form(problem: Problem) -> Problem:
    """Return the problem without state bounds on the terminal state x[N], as in the paper.

    A problem built from a model also applies its states' bounds to x[N]. Solve the returned problem
    to get a plan that can be compared with `compact_form(problem)`.

    Args:
        problem: Any problem.

    Returns:
        The problem without the bounds that a model's states pass on to x[N].
    """
    span = span_of(problem)
    return problem_of(span._replace(stages=span.stages.with_outline(end_bounds=None)))


def compact_form(problem: Problem) -> CompactForm:
    """Return the problem as one sparse LP: minimise p'z subject to G z >= d.

    The problem is first passed through `paper_form`. Time and memory are linear in N.

    Args:
        problem: An LP.

    Returns:
        Problem (3) of the paper.

    Raises:
        InputError: The problem has squares, integers or terminal terms.
    """
    problem = paper_form(problem)
    if span_of(problem).quadratic():
        raise InputError(
            "The paper's theory is about an LP, and this cost has squares. Drop them with "
            "problem.replace(Q=None, R=None, final_Q=None)."
        )
    bounded = np.isfinite([problem.final_lower, problem.final_upper]).any()
    if problem.integers or bounded or problem.final_cost.any():
        raise InputError(
            "The paper's theory has neither integers nor final terms. Drop them with "
            "problem.replace(integers=None, final_lower=None, final_upper=None, final_cost=None)."
        )
    N, n_x, n_u, n_w = problem.N, problem.n_x, problem.n_u, problem.n_w
    n = n_x + n_u
    v, w = problem.v, problem.w
    limits = [problem.x_lower, -problem.x_upper, problem.u_lower, -problem.u_upper]
    d = np.hstack([v, -v, w, -w, *limits])
    states = np.broadcast_to(np.eye(n_x, n), (N, n_x, n))
    controls = np.broadcast_to(np.eye(n_u, n, n_x), (N, n_u, n))
    balances = np.concatenate([problem.E, problem.F], axis=2)
    steps = np.concatenate([problem.A, problem.B], axis=2)[:-1]

    m = d.shape[1]
    G = _paired(-steps, 0, m, N)
    first_row = 0
    for blocks in (states, balances, states, controls):
        G += _paired(blocks, first_row, m, N)
        first_row += 2 * blocks.shape[1]
    return CompactForm(G, d.ravel(), np.hstack([problem.q, problem.r]).ravel(), N, n_x, n_u, n_w)


def _paired(blocks: Floats, first_row: int, m: int, N: int) -> sparse.csr_array:
    """Return the part of G that holds each stage's matrix in `blocks`, with its negative below it.

    Each pair starts at row `first_row` of its stage's m rows. With N blocks, the pairs lie on G's
    block diagonal. With N - 1 blocks, they lie one stage below the diagonal.
    """
    count, height, n = blocks.shape
    stage, row, column = np.nonzero(blocks)
    values = blocks[stage, row, column]
    rows = (stage + N - count) * m + first_row + row
    positions = (np.r_[rows, rows + height], np.tile(stage * n + column, 2))
    return sparse.csr_array((np.r_[values, -values], positions), shape=(N * m, N * n))


def equation_rows(form: CompactForm) -> tuple[Indices, Indices]:
    """Return the indices of the rows of G that hold the dynamics and balances, as two arrays.

    Each equation a'z = b is two rows. The first array has a'z >= b, and the second -a'z >= -b.
    """
    return _row_pairs(form, 0, form.n_x, form.n_w)


def bound_rows(form: CompactForm) -> tuple[Indices, Indices]:
    """Return the indices of G's lower-bound rows and upper-bound rows, each in the order of z."""
    return _row_pairs(form, 2 * (form.n_x + form.n_w), form.n_x, form.n_u)


def _row_pairs(form: CompactForm, first: int, a: int, b: int) -> tuple[Indices, Indices]:
    starts = first + form.m * np.arange(form.N)[:, None]
    lower = starts + np.r_[np.arange(a), 2 * a + np.arange(b)]
    return lower.ravel(), (lower + np.repeat([a, b], [a, b])).ravel()


def data_vector(form: CompactForm, d: ArrayLike | None) -> Floats:
    """Return the right-hand side `d` as a checked flat vector, or `form.d` if `d` is None."""
    if d is None:
        return form.d
    data = np.asarray(d, dtype=float)
    if data.shape not in (form.d.shape, (form.N, form.m)):
        raise InputError(
            f"The data has shape {data.shape}, but this problem has {form.N} stages of {form.m} "
            "rows. Take it from compact_form(problem).d or perturbed_data()."
        )
    if not (data < np.inf).all():
        raise InputError("The data has NaN or +inf. Give numbers, or -inf for an absent bound.")
    return data.ravel()


def data_change(form: CompactForm, d: ArrayLike) -> Floats:
    """Return `d - form.d`. The difference is 0 for a bound that is infinite in both vectors."""
    data = data_vector(form, d)
    change = np.subtract(data, form.d, out=np.zeros(data.size), where=data != form.d)
    if not np.isfinite(change).all():
        stage = np.flatnonzero(~np.isfinite(change))[0] // form.m
        raise InputError(
            f"A bound of stage {stage} is infinite in one data vector and finite in the other. "
            "The theorems need a bounded problem: give every state and control finite bounds."
        )
    return change
