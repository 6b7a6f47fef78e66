"""Values that travel to a worker as compressed bytes."""

import io
import pickle
import pkgutil
import sysconfig
import uuid
from collections.abc import Callable, Sequence
from functools import cache
from importlib.metadata import version
from types import CodeType
from typing import Any, Generic, NamedTuple, TypeVar, cast

import cloudpickle
from numcodecs import Zstd

from twolevel.errors import InputError, TwoLevelError
from twolevel.method.budget import OutOfTime

Value = TypeVar("Value")
_CODEC = Zstd(level=1)
SAME_PYTHON = (
    "A lambda, a nested function, or one from a script or a notebook is sent as bytecode, which "
    "only the same Python can run. Use one Python everywhere, or put the model's functions at the "
    "top level of a module that the workers can import."
)


@cache
def release() -> str:
    return version("twolevel")


def _is_pathlibs(part: object) -> bool:
    """Python 3.13 alone has its kinds of path in a private module, which others cannot import."""
    return isinstance(part, type) and part.__module__ == "pathlib._local"


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.met_bytecode = False

    def reducer_override(self, part: Any) -> Any:
        if isinstance(part, CodeType):
            self.met_bytecode = True
        elif _is_pathlibs(part):
            return pkgutil.resolve_name, (f"pathlib:{part.__name__}",)
        return super().reducer_override(part)


class _SparingPickler(_Pickler):
    """Leaves out each part that has a number. Asking that of every part takes time."""

    def __init__(self, file: io.BytesIO, number_of: Callable[[Any], int | None]) -> None:
        super().__init__(file)
        self._number_of = number_of

    def persistent_id(self, part: Any) -> int | None:
        return self._number_of(part)


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, parts: Sequence[Any]) -> None:
        super().__init__(file)
        self._parts = parts

    def persistent_load(self, number: int) -> Any:
        return self._parts[number]


class _Raised(NamedTuple):
    error: Exception


class Sealed(Generic[Value]):
    """Dask neither searches it nor prints it in a log, and the scheduler never unpacks it.

    It leaves out the parts for which `number_of` has a number, and `open` must be given those.
    `python` is the release that it needs, such as "3.11", or None if it holds no bytecode.
    """

    def __init__(self, value: Value, number_of: Callable[[Any], int | None] | None = None) -> None:
        self._release, self._token, file = release(), uuid.uuid4().hex, io.BytesIO()
        pickler = _SparingPickler(file, number_of) if number_of else _Pickler(file)
        try:
            pickler.dump(value)
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(f"the model cannot be sent to a worker: {error}") from None
        self._content = bytes(_CODEC.encode(file.getbuffer()))
        self.python = sysconfig.get_python_version() if pickler.met_bytecode else None

    @staticmethod
    def outcome_of(work: Callable[[], Value]) -> "Sealed[Value]":
        """An error that is to be expected waits for `open`, or Dask would log its traceback."""
        try:
            return Sealed(work())
        except (TwoLevelError, OutOfTime) as error:
            return cast(Sealed[Value], Sealed(_Raised(error)))

    @property
    def size(self) -> int:
        return len(self._content)

    def __dask_tokenize__(self) -> str:
        return self._token  # or Dask would pickle and hash the content again

    def open(self, *parts: Any) -> Value:
        if self._release != release():  # it joined after the workers were checked
            raise InputError(
                f"a worker has twolevel {release()}, and the client has {self._release}: "
                "install the same release everywhere"
            )
        if self.python not in (None, here := sysconfig.get_python_version()):
            raise InputError(
                f"a model from Python {self.python} cannot run on Python {here}. {SAME_PYTHON}"
            )
        try:
            value = _Unpickler(io.BytesIO(_CODEC.decode(self._content)), parts).load()
        except ImportError as error:
            raise InputError(f"a worker cannot load the model: {error}; install it there") from None
        if isinstance(value, _Raised):
            raise value.error
        return value
