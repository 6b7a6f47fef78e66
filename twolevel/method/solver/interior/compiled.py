"""How the kernel's loops become machine code."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
njit: Any = numba.njit
#: Division by zero gives an infinity and no exception, so that one lane cannot stop the others.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """For a function that Python calls.

    Numba caches it beside its source, or else in the user's cache folder. Where it can write to
    neither, each process compiles it anew. Numba looks only at the date of this function's own
    file, so delete the cache after changing a `step` in another.
    """
    try:
        return cast(Function, njit(function, cache=True, nogil=True, **_OPTIONS))
    except RuntimeError:
        return cast(Function, njit(function, nogil=True, **_OPTIONS))


def is_cached(function: Any) -> bool:
    """Whether Numba has an index for this `compiled` function that is newer than its source."""
    source, folder = Path(function.py_func.__code__.co_filename), function.stats.cache_path
    name = f"{source.stem}.{function.__name__}-*.py{sys.version_info[0]}{sys.version_info[1]}*.nbi"
    indices = Path(folder).glob(name) if folder else ()
    return any(index.stat().st_mtime >= source.stat().st_mtime for index in indices)


def step(function: Function) -> Function:
    """For a function that only compiled ones call. It is cached as a part of them.

    It may not make arrays, and so need not count references, which takes longer than a short step.
    """
    return cast(Function, njit(function, no_cpython_wrapper=True, _nrt=False, **_OPTIONS))
