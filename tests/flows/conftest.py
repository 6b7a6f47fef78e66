import pytest

from tests.flows.harness import Hosts


@pytest.fixture
def hosts(tmp_path):
    with Hosts(tmp_path) as started:
        yield started
