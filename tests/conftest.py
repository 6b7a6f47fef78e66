from collections.abc import Callable
from pathlib import Path

import pytest

from flows.cluster.connection import connect
from tests.support import SHARED


@pytest.fixture(scope="session")
def client():
    """Two real worker processes on loopback."""
    with connect(workers=2) as connected:
        yield connected


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the reference data is not beside this checkout, in ../shared")
    return SHARED


@pytest.fixture
def write(tmp_path: Path) -> Callable[..., Path]:
    def write(content: str | bytes, name: str = "loads.csv") -> Path:
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
