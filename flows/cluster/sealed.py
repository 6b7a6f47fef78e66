"""Values that travel to a worker as compressed bytes."""

import io
import pickle
import uuid
from collections.abc import Callable, Sequence
from functools import cache
from importlib.metadata import version
from typing import Any, Generic, TypeVar

import cloudpickle
from numcodecs import Zstd

from twolevel.errors import InputError

Value = TypeVar("Value")
_CODEC = Zstd(level=1)


@cache
def release() -> str:
    return version("twolevel")


class _Pickler(cloudpickle.Pickler):
    """Leaves out each part that has a number."""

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


class Sealed(Generic[Value]):
    """Dask neither searches it nor prints it in a log, and the scheduler never unpacks it.

    It leaves out the parts for which `number_of` has a number, and `open` must be given those.
    """

    def __init__(
        self, value: Value, number_of: Callable[[Any], int | None] = lambda _: None
    ) -> None:
        self._release, self._token, file = release(), uuid.uuid4().hex, io.BytesIO()
        try:
            _Pickler(file, number_of).dump(value)
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(f"the model cannot be sent to a worker: {error}") from None
        self._content = bytes(_CODEC.encode(file.getbuffer()))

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
        try:
            return _Unpickler(io.BytesIO(_CODEC.decode(self._content)), parts).load()
        except ImportError as error:
            raise InputError(f"a worker cannot load the model: {error}; install it there") from None
