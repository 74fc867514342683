"""Linear MPC with long horizons, solved exactly or on a coarse time grid of growing blocks.

The method follows Shin and Zavala, "Diffusing-Horizon Model Predictive Control". `__all__` lists
the public API.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._api import *
else:

    def __getattr__(name: str) -> Any:
        """Import a public name or submodule on first use, so that `dhmpc --help` starts fast."""
        if name in __all__:
            api = import_module("._api", __name__)
            globals().update({each: getattr(api, each) for each in __all__})
            return globals()[name]
        if name.isidentifier() and find_spec(f"{__name__}.{name}"):
            return import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__version__ = "0.1.0"

__all__ = [
    "Controller",
    "Ensemble",
    "Equations",
    "Error",
    "Grid",
    "InfeasibleError",
    "InputError",
    "Model",
    "Plan",
    "Plant",
    "Policy",
    "Prior",
    "Problem",
    "Record",
    "Series",
    "SolverError",
    "TimeLimitError",
    "Tree",
    "adaptive_grid",
    "aligned_grid",
    "clock_grid",
    "compile_kernels",
    "diffusing_grid",
    "equal_grid",
    "full_then_sparse_grid",
    "optimal_cost",
    "plot",
    "regret",
    "simulate",
    "solve",
]
