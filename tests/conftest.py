import gc
import os
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pytest

# Hundreds of processes start, and imports take most of their time. So they keep their bytecode,
# start no idle threads, and seldom look for garbage. This must come before NumPy is imported, which
# is why the fixtures import late.
sys.dont_write_bytecode = False
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
for library in ("OPENBLAS", "OMP", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")
gc.set_threshold(50_000)
_TESTS = Path(__file__).parent
_PATHS = _TESTS.parent, _TESTS / "flows" / "startup", os.environ.get("PYTHONPATH")
os.environ["PYTHONPATH"] = os.pathsep.join(str(path) for path in _PATHS if path)


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Fill Numba's cache once, or tests with time limits would spend them on compiling."""
    if not hasattr(session.config, "workerinput"):
        from twolevel.method.machine_code import warm_up

        warm_up()


def pytest_collection_modifyitems(items):
    """The long files go first, so that no process is left alone with one at the end."""
    first = "tests/test_docs.py", "tests/flows/", "tests/method/"
    items.sort(key=lambda item: not item.nodeid.startswith(first))


def pytest_collection_finish():
    gc.freeze()  # what has been imported is no garbage, and need not be searched again


@pytest.fixture(scope="session")
def client():
    """Two real worker processes on loopback."""
    from flows.cluster.connection import connect

    with connect(workers=2) as connected:
        yield connected


@pytest.fixture(scope="session")
def shared():
    from tests.support import SHARED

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


STUDY = """\
[site]
loads = "loads.csv"

[finance]
lifetime_years = 10
discount_rate = 0.03

[tariff]
electricity_per_kwh = 0.12
gas_per_kwh = 0.05

[equipment.boil]
kind = "boiler"
max_units = 2
unit_cost = 100
max_kw = 10
efficiency = 0.8
"""


@pytest.fixture
def study_file(tmp_path):
    """Write a study of one synthetic day, with `old` replaced by `new` and `more` at its end."""
    rows = (f"2017-01-02 {hour:02}:00,{10 + hour},5" for hour in range(24))
    (tmp_path / "loads.csv").write_text("\n".join(["timestamp,electricity_kw,heat_kw", *rows]))

    def write(old="", new="", more=""):
        assert old in STUDY
        path = tmp_path / "study.toml"
        path.write_text(STUDY.replace(old, new, 1) + more, encoding="utf-8")
        return path

    return write


@pytest.fixture
def short_years(monkeypatch):
    """A year lasts a day, so that a lifetime is small enough to solve exactly."""
    for module in ("horizon", "equipment.up_down_times"):
        name = f"twolevel.cogen.{module}.anniversaries"
        monkeypatch.setattr(name, lambda loads: np.arange(24, loads.hours, 24))
