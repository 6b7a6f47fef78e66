"""How loops become machine code, and where that is kept."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])
njit: Any = numba.njit
#: Division by zero gives an infinity and no exception, so that one lane cannot stop the others.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


class _Cache(FunctionCache):
    """A file that is damaged is made again."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:
            self.flush()
            return None


def compiled(function: Function) -> Function:
    """For a function that Python calls.

    Numba caches it beside its source, or else in the user's cache folder. Where it can write to
    neither, each process compiles it anew.
    """
    function.__qualname__ += f"_{_edition(function.__code__.co_filename)}"  # it names the files
    dispatcher = njit(function, nogil=True, **_OPTIONS)
    with suppress(RuntimeError):
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


@cache
def _edition(source: str) -> str:
    """Of all that the code depends on. Numba looks only at the date of a function's own file."""
    cpu = getattr(numba.config, "CPU_NAME", None) or binding.get_host_cpu_name()
    digest = hashlib.sha256(f"{numba.__version__} {sys.version} {cpu}".encode())
    for file in (Path(source), *sorted(Path(__file__).parent.glob("*.py"))):
        with suppress(OSError):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:12]


def is_cached(function: Any) -> bool:
    """Whether Numba has an index for this `compiled` function that is newer than its source."""
    source, folder = Path(function.py_func.__code__.co_filename), function.stats.cache_path
    name = f"{source.stem}.{function.py_func.__qualname__}-*.nbi"
    indices = Path(folder).glob(name) if folder else ()
    return any(index.stat().st_mtime >= source.stat().st_mtime for index in indices)


def step(function: Function) -> Function:
    """For a function that only compiled ones call. It is cached as a part of them.

    It may not make arrays, and so need not count references, which takes longer than a short step.
    """
    return cast(Function, njit(function, no_cpython_wrapper=True, _nrt=False, **_OPTIONS))
