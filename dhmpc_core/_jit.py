"""Decorators that compile functions with Numba and cache the machine code on disk."""

import hashlib
import sys
import warnings
from collections.abc import Callable
from functools import cache, wraps
from math import inf
from numbers import Number
from time import monotonic
from types import CodeType, FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core.errors import NumbaError
from numba.core.event import Event, Listener, install_listener
from numba.extending import overload, register_jitable
from numba.np.numpy_support import as_dtype

from ._interrupt import interruptibly

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: Any = {"error_model": "numpy", "no_cfunc_wrapper": True}
PAUSE, PATIENCE = 3.0, 12.0  # seconds without compiling, or without a word, before the next word
# The entry point of each kernel that has been called, by name.
COMPILED: dict[str, Any] = {}


def kernel(function: Function) -> Function:
    """Decorate a function so that Numba compiles it on first use, and caches the code on disk.

    The resulting kernel can be called from Python and from other kernels.
    """
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    name = f"{function.__module__}.{function.__name__}"

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if name not in COMPILED:
            COMPILED[name] = entry_point(interruptibly(lambda: _compile(function, arguments)))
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


def entry_point(dispatcher: Any) -> Any:
    """Return a faster way to call a compiled Numba function, which skips most type checks.

    Numba checks the type of every field of a named tuple on each call, which takes a fifth of the
    time of a coarse MPC step. Skipping that check is safe, because only this package fills those
    tuples.

    An array that is passed directly may come from the user, so it is still checked. If its layout
    or type is unexpected, the call goes through Numba's usual dispatch.
    """
    (signature,) = dispatcher.signatures
    arrays = {i: kind for i, kind in enumerate(signature) if isinstance(kind, numba.types.Array)}
    has_tuple = any(isinstance(kind, numba.types.BaseTuple) for kind in signature)
    if not has_tuple or any(kind.layout != "C" for kind in arrays.values()):
        return dispatcher
    compiled = dispatcher.get_overload(signature)
    expected = [(i, as_dtype(kind.dtype), kind.ndim) for i, kind in arrays.items()]

    def checked(*arguments: Any) -> Any:
        for i, dtype, ndim in expected:
            array = arguments[i]
            if not (array.flags.carray and array.ndim == ndim and array.dtype == dtype):
                return dispatcher(*arguments)
        return compiled(*arguments)

    return checked if expected else compiled


def part(function: Function) -> Function:
    """Decorate a helper function that Numba compiles only as part of the kernels that call it.

    This takes less compile time than `kernel`. A call from Python runs the function uncompiled.
    """
    return cast(Function, register_jitable(**_OPTIONS)(function))


def summing(function: Function) -> Function:
    """Decorate a helper function as `part` does, and also let the compiler reorder its sums.

    Reordering makes long floating-point sums much faster.
    """
    return cast(Function, register_jitable(fastmath={"reassoc"}, **_OPTIONS)(function))


def fingerprint(function: Any) -> str:
    """Return a hash of a function's bytecode, and of every function and constant that it uses."""
    function = getattr(function, "__wrapped__", function)

    def parts(value: Any) -> Any:
        if isinstance(value, CodeType):
            used = [function.__globals__.get(name) for name in value.co_names]
            return value.co_code, value.co_names, parts(value.co_consts), parts(tuple(used))
        if isinstance(value, FunctionType):
            return fingerprint(value)
        if isinstance(value, tuple):
            return [parts(item) for item in value]
        if isinstance(value, str | Number | slice):  # from Python 3.14 on, a slice is a constant
            return value
        return getattr(value, "_fields", None)

    return hashlib.sha256(repr(parts(function.__code__)).encode()).hexdigest()[:10]


def _compile(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    # Numba's cache misses an edit to a callee in another file, so the cached name covers those.
    function.__qualname__ = f"{function.__name__}_{fingerprint(function)}"
    signature = tuple(map(numba.typeof, arguments))
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
        try:
            with install_listener("numba:compile", _ANNOUNCER):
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


class _Announcer(Listener):
    """A Numba listener that tells the user when dhmpc is compiling its solver.

    Numba notifies the listener only when it really compiles, and not when it loads code from the
    cache.
    """

    def __init__(self) -> None:
        self._said = self._ended = -inf

    def on_start(self, event: Event) -> None:
        now = monotonic()
        is_new_pause = self._ended > self._said and now - self._ended > PAUSE
        if (is_new_pause or now - self._said > PATIENCE) and sys.stderr is not None:
            more = "its solver" if self._said == -inf else "more of its solver"
            message = f"dhmpc is compiling {more}, once. All of it takes about a minute."
            print(message, file=sys.stderr, flush=True)
            self._said = now
        self._ended = -inf  # Numba also starts anew for each function within a kernel

    def on_end(self, event: Event) -> None:
        self._ended = monotonic()


_ANNOUNCER = _Announcer()


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "dhmpc cannot keep its compiled kernels on disk, so every process compiles them anew. "
        "Set the environment variable NUMBA_CACHE_DIR to a folder that you can write to.",
        stacklevel=1,
    )
