"""The one way in which kernels are compiled, and the arrays that they are given.

Kernels write into arrays that they are given and return scalars at most: numba
runs Python code to hand back an array, and turns a Ctrl-C that arrives there
into a ``SystemError``.
"""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numba import njit

from .aliases import Floats

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_SHARED = ("_noise", "_statistics", "_detect")  # whose kernels other files may call


def _digest() -> str:
    """Fingerprint the kernels that call each other across files.

    numba checks only a kernel's own file, so after an upgrade it could go on running
    an old version of another file's kernel that it had compiled in.
    """
    package = Path(__file__).parents[1]
    sources = sorted(p for name in _SHARED for p in (package / name).rglob("*.py"))
    return f"_{zlib.crc32(b''.join(path.read_bytes() for path in sources)):08x}"


_DIGEST = _digest()


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL and with IEEE division."""
    function.__qualname__ += _DIGEST  # numba names the cache files after it
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # numba found no folder to which it may write its cache
        return njit(**_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """Mark a step of a hot loop: a real call would count references to its arrays."""
    return njit(inline="always", **_OPTIONS)(function)


def contiguous(array: Floats) -> Floats:
    """Give an array the one layout that kernels are compiled for."""
    return np.require(array, np.float64, ["C", "W"])


def reserve(array: Floats, size: int, used: int) -> Floats:
    """Return `array`, or a copy of its `used` rows with room for at least `size`."""
    if size <= len(array):
        return array
    grown = np.empty((max(size, 2 * len(array)), *array.shape[1:]))
    grown[:used] = array[:used]
    return grown
