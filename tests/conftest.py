import pytest

from flows.cluster import connect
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
