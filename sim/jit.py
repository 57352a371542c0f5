"""Compilation for the inner loops. Only the kernels import this, and only when a plant first runs."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Reciprocals and fused multiply-adds change only the last bit. The kernels allocate nothing, so they can do
# without reference counts.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"arcp", "contract"},
    "_nrt": False,
}


def compiled(function: _Function) -> _Function:
    """Machine code, cached on disk, that runs without the interpreter lock."""
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # there is nowhere to write the cache
        return cast(_Function, numba.njit(**_OPTIONS)(function))
