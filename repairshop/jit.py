"""Compiling a function with Numba, which is slow to import: only kernels import this."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, serialize

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """It is kept on disk where that works, and compiled again wherever it does not."""
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError, OSError):  # no folder can be written to
        dispatcher._cache = _Cache(function)
    return cast(F, dispatcher)


class _Checksummed(caching.CompileResultCacheImpl):
    """Numba would run damaged machine code, and crash or give wrong numbers."""

    def reduce(self, cres: Any) -> tuple[bytes, bytes]:
        data = serialize.dumps(super().reduce(cres))
        return hashlib.sha256(data).digest(), data

    def rebuild(self, target_context: Any, payload: tuple[bytes, bytes]) -> Any:
        checksum, data = payload
        if hashlib.sha256(data).digest() != checksum:
            raise ValueError("The compiled code is damaged.")
        return super().rebuild(target_context, pickle.loads(data))


class _Cache(caching.FunctionCache):
    """Numba's own cache, but for which a failure to read or to write is only a miss."""

    _impl_class = _Checksummed

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()  # so that the next run finds a sound index
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # it reads the index too
            super().save_overload(sig, data)
