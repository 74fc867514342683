"""The paper's setting, for the studies that must tell whether a run departs from it."""

from __future__ import annotations

import numpy as np

import dhmpc_core as dh

HVAC = "dhmpc_core.models.HVAC"
PERFECT = "dhmpc_core.forecast.Perfect"


def beyond_the_paper(problem: dh.Problem) -> str:
    """In words, what the problem has that the paper's LP has not; empty if nothing."""
    bounded = np.isfinite([problem.final_lower, problem.final_upper]).any()
    has = {"integers": problem.integers, "final terms": bounded or problem.final_cost.any()}
    return " and ".join(name for name, present in has.items() if present)
