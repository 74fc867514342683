"""The decorator for compiled kernels, and the array types that they share."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.uint32]  # unsigned, so that Numba emits no test for a negative index

Function = TypeVar("Function", bound=Callable[..., Any])


def _digest() -> str:
    package = Path(__file__).parent
    sources = (
        path.read_bytes() for path in sorted([*package.glob("*.py"), *package.glob("lp/*.py")])
    )
    return hashlib.sha256(
        b"".join(s for s in sources if b"\n@kernel" in s or b"\n@part" in s)
    ).hexdigest()[:10]


_DIGEST = _digest()
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk."""
    # Numba's cache misses an edit to a callee in another file, so its name covers them all.
    function.__qualname__ += f"_{_DIGEST}"
    return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))


def part(function: Function) -> Function:
    """For a function that only kernels call: with no way in from Python, it compiles sooner."""
    return cast(Function, register_jitable(**_OPTIONS)(function))
