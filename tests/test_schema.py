"""A suggestion for an unknown key comes from that key's own table."""

import pytest

from twolevel import InputError, load_study

_PERIOD = {"weekday_hours": "1-2", "electricity_per_kwh": 1}


@pytest.mark.parametrize(
    ("key", "value", "hint"),
    [
        ("finance.scenarios", 1, ""),  # tariff has periods
        ("tariff.scenarios", 1, ""),
        ("equipment.boil.cost", 1, "; did you mean unit_cost?"),
        ("site.discount_rat", 1, ""),
        ("site.discount_rate", 1, ""),
        ("finance.discount_rat", 1, "; did you mean discount_rate?"),
        ("scenario", {}, "; did you mean scenarios?"),
        ("equipment.batt.capacity_kw", 1, "; did you mean capacity_kwh?"),
        ("equipment.boil.capacity_kw", 1, ""),
        ("finance.loan", {"share": 1, "rate": 0, "years": 1, "yeers": 1}, "; did you mean years?"),
        ("tariff.periods", [_PERIOD | {"month": [1]}], "; did you mean months?"),
        ("site.loads", {"file": "a.csv", "shet": "a"}, "; did you mean sheet?"),
    ],
)
def test_a_hint_names_a_key_of_the_same_table(key, value, hint):
    with pytest.raises(InputError) as refusal:
        load_study("office", {key: value})
    (line,) = (line for line in str(refusal.value).splitlines() if "not a known key" in line)
    assert line.endswith(f"is not a known key{hint}")
