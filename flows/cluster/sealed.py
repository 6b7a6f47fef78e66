"""Values that travel to a worker as plain bytes."""

import pickle
import uuid
from functools import cache
from importlib.metadata import version
from typing import Generic, TypeVar

import cloudpickle

from twolevel.errors import InputError

Value = TypeVar("Value")


@cache
def release() -> str:
    return version("twolevel")


class Sealed(Generic[Value]):
    """Dask neither searches it nor prints it in a log, and the scheduler never unpacks it."""

    def __init__(self, value: Value) -> None:
        self._release, self._token = release(), uuid.uuid4().hex
        try:
            self._content = cloudpickle.dumps(value)
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(f"the model cannot be sent to a worker: {error}") from None

    @property
    def size(self) -> int:
        return len(self._content)

    def __dask_tokenize__(self) -> str:
        return self._token  # or Dask would pickle and hash the content again

    def open(self) -> Value:
        if self._release != release():  # it joined after the workers were checked
            raise InputError(
                f"a worker has twolevel {release()}, and the client has {self._release}: "
                "install the same release everywhere"
            )
        try:
            return pickle.loads(self._content)
        except ImportError as error:
            raise InputError(f"a worker cannot load the model: {error}; install it there") from None
