"""The paper's setting, for the studies that must tell whether a run departs from it."""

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
    """In words, what the problem has that the paper's LP has not; empty if nothing.

    A model's bounds on its states are final terms too, until `theory.paper_form` drops them.
    With `final_terms` false, none is named.
    """
    has = {
        "integers": problem.integers,
        "squares": has_squares(problem),
        "final terms": final_terms and has_final_terms(problem),
    }
    return " and ".join(name for name, present in has.items() if present)
