"""The decorators for compiled code, and the array types that it shares."""

import hashlib
import warnings
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.extending import overload, register_jitable
from numpy.typing import NDArray

from .waiting import interruptibly

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.uint32]  # unsigned, so that Numba emits no test for a negative index

Function = TypeVar("Function", bound=Callable[..., Any])

PACKAGE = Path(__file__).parents[1]
_OPTIONS: Any = {"error_model": "numpy", "no_cfunc_wrapper": True}
# By name, what a call of each kernel runs, from its first call on.
COMPILED: dict[str, Any] = {}


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk. Kernels may call it too."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    name = f"{function.__module__}.{function.__name__}"
    # Numba's cache misses an edit to a callee in another file, so the name covers all it may call.
    folders = ("lp", "problem", function.__module__.split(".")[1])
    function.__qualname__ += f"_{_digest(folders[:1] if folders[-1] == 'lp' else folders)}"

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if name not in COMPILED:
            COMPILED[name] = way_in(interruptibly(lambda: _compile(function, arguments)))
        try:
            return COMPILED[name](*arguments)
        except SystemError as error:
            # Numba runs Python to hand back an array, and wraps what a signal handler raises there.
            cause: BaseException = error
            while isinstance(cause, SystemError) and cause.__cause__ is not None:
                cause = cause.__cause__
            raise cause from None

    overload(call, jit_options=_OPTIONS, strict=False)(lambda *_: function)
    return cast(Function, call)


def way_in(dispatcher: Any) -> Any:
    """Finding the types within named tuples takes Numba a fifth of a coarse step, so it is skipped.

    Only this package makes those tuples and the arrays beside them. The tests check every call.
    """
    (signature,) = dispatcher.signatures
    has_tuple = any(isinstance(kind, numba.types.BaseTuple) for kind in signature)
    return dispatcher.get_overload(signature) if has_tuple else dispatcher


def part(function: Function) -> Function:
    """For a function that only kernels call: with no way in from Python, it compiles sooner."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


@cache
def _digest(folders: tuple[str, ...]) -> str:
    paths = sorted({path for folder in folders for path in (PACKAGE / folder).glob("*.py")})
    sources = (path.read_bytes() for path in paths)
    compiled = (text for text in sources if b"\n@kernel" in text or b"\n@part" in text)
    return hashlib.sha256(b"".join(compiled)).hexdigest()[:10]


def _compile(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    signature = tuple(map(numba.typeof, arguments))
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
        try:
            dispatcher.compile(signature)
        except NumbaError:
            raise
        except Exception:  # a damaged file can make unpickling raise anything
            dispatcher.recompile()  # empties the cache's index
            dispatcher.compile(signature)
    except (RuntimeError, OSError):  # no folder can be written, or the disk is full
        _warn_of_no_cache()
        dispatcher = numba.njit(**_OPTIONS)(function)
        dispatcher.compile(signature)
    return dispatcher


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "dhmpc cannot keep its compiled kernels on disk, so every process compiles them anew. "
        "Set the environment variable NUMBA_CACHE_DIR to a folder that you can write to.",
        stacklevel=1,
    )
