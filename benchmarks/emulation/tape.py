"""What a worker has recorded, or is to play back."""

import hashlib
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from twolevel.method.runtime import Resident


@dataclass
class Tape:
    is_recording: bool = True
    entries: dict[Any, Any] = field(default_factory=dict)


#: This process's own.
TAPE = Tape()
_RESIDENTS: WeakKeyDictionary[Resident, bytes] = WeakKeyDictionary()


def wait_until(moment: float) -> None:
    time.sleep(max(moment - time.monotonic(), 0))


def digest(value: object) -> bytes:
    """Of the content alone. A pickle would also tell which parts are shared, and what is cached."""
    is_resident = isinstance(value, Resident)
    if is_resident and value in _RESIDENTS:
        return _RESIDENTS[value]
    found = hashlib.sha256()
    for part in _parts(value):
        found.update(part)
    return _RESIDENTS.setdefault(value, found.digest()) if is_resident else found.digest()


def _parts(value: Any) -> Iterator[Any]:
    if isinstance(value, np.ndarray) and value.dtype != object:
        yield np.ascontiguousarray(value).data
    elif sparse.issparse(value):  # SciPy sorts a row's entries in place, and so at any time
        own = value.tocsr().sorted_indices()
        yield from (own.data.data, own.indices.astype(int).data, own.indptr.astype(int).data)
    elif isinstance(value, list | tuple | np.ndarray):
        yield from map(digest, value)
    elif isinstance(value, Mapping):
        yield from map(digest, value.items())
    elif is_dataclass(value) and not isinstance(value, type):
        yield type(value).__qualname__.encode()
        yield from (digest(getattr(value, own.name)) for own in fields(value))
    else:
        yield getattr(value, "__qualname__", repr(value)).encode()
