"""Nonlinear MPC on the paper's grids, by CasADi and IPOPT. It needs the extra `nonlinear`."""

try:
    import casadi  # noqa: F401
except ImportError as error:
    raise ImportError(
        "Nonlinear plants need CasADi. Install it with pip install 'dhmpc[nonlinear]', or in a "
        "clone with pip install -e '.[nonlinear]'."
    ) from error

from .controller import Controller
from .heat_pump import heat_pump
from .plant import Plant

__all__ = ["Controller", "Plant", "heat_pump"]
