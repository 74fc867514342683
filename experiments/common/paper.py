"""Helpers that tell whether a run departs from the paper's plant, forecast or form of LP."""

from __future__ import annotations

import numpy as np

import dhmpc_core as dh

from .internals import has_squares

HVAC = "dhmpc_core.models.HVAC"
PERFECT = "dhmpc_core.forecast.Perfect"


def has_final_terms(problem: dh.Problem) -> bool:
    bounded = np.isfinite([problem.final_lower, problem.final_upper]).any()
    return bool(bounded or problem.final_cost.any())


def beyond_the_paper(problem: dh.Problem, final_terms: bool = True) -> str:
    """Name the features of `problem` that the paper's LP lacks, or return "" if there are none.

    The features are integers, squares (a quadratic cost) and final terms (a terminal cost or
    terminal bounds). A model's state bounds also apply to the terminal state, so they count as
    final terms unless `theory.paper_form` has dropped them. If `final_terms` is false, final terms
    are not reported.
    """
    has = {
        "integers": problem.integers,
        "squares": has_squares(problem),
        "final terms": final_terms and has_final_terms(problem),
    }
    return " and ".join(name for name, present in has.items() if present)
