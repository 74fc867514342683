"""Computes the objects in the paper's proofs for a given LP: bases, constants and error bounds.

Stages and rows are counted from 0.
"""

from .basis import Basis, optimal_basis
from .bounds import Constants, coarsening_bound, exact_constants, sensitivity_bound
from .coarsening import coarsening_operators, free_stages, perturbed_data
from .compact import CompactForm, compact_form, paper_form
from .path import BasisPath, basis_path
from .residual import Delta, delta

__all__ = [
    "Basis",
    "BasisPath",
    "CompactForm",
    "Constants",
    "Delta",
    "basis_path",
    "coarsening_bound",
    "coarsening_operators",
    "compact_form",
    "delta",
    "exact_constants",
    "free_stages",
    "optimal_basis",
    "paper_form",
    "perturbed_data",
    "sensitivity_bound",
]
