import pytest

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
