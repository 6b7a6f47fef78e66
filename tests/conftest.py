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
