"""The decorator for compiled kernels, and the array types that they share."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.uint32]  # unsigned, so that Numba emits no test for a negative index

Function = TypeVar("Function", bound=Callable[..., Any])


def _digest() -> str:
    package = Path(__file__).parent
    sources = (path.read_bytes() for path in sorted([*package.glob("*.py"), *package.glob("lp/*.py")]))
    return hashlib.sha256(b"".join(s for s in sources if b"@kernel" in s)).hexdigest()[:10]


_DIGEST = _digest()


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk (mark functions with `@kernel`)."""
    # Numba's cache misses an edit to a callee in another file, so its name covers them all.
    function.__qualname__ += f"_{_DIGEST}"
    return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
