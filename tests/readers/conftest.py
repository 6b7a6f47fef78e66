"""Synthetic files for the readers' tests."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

from twolevel.errors import InputError
from twolevel.readers.loads import Reading, read_loads
from twolevel.readers.options import LoadFile


@pytest.fixture
def read(write: Callable[..., Path]) -> Callable[..., Reading]:
    """Read a file of this content with these keys."""
    return lambda content, **keys: read_loads(LoadFile(file=write(content), **keys))


@pytest.fixture
def refusal(read: Callable[..., Reading]) -> Callable[..., str]:
    """The message that refuses a file of this content."""

    def refusal(content: str | bytes, **keys: Any) -> str:
        with pytest.raises(InputError, match=r"loads\.csv") as caught:
            read(content, **keys)
        return str(caught.value)

    return refusal
