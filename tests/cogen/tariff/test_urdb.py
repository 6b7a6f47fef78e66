"""Synthetic URDB records, priced for a steady 10 kW through January 2017: 22 weekdays of 31."""

import json

import numpy as np
import pytest

from twolevel.cogen.study.file import load_tariff
from twolevel.cogen.tariff.rates import lay_out, statement
from twolevel.cogen.tariff.urdb.tariff import with_urdb
from twolevel.errors import InputError
from twolevel.loads import Loads

JANUARY = Loads(np.datetime64("2017-01-01T00"), np.full(744, 10.0), np.zeros(744))
ALWAYS, AFTERNOON = [[0] * 24] * 12, [[0] * 12 + [1] * 12] * 12
FLAT = {
    "energyratestructure": [[{"rate": 0.09, "adj": 0.01}]],
    "energyweekdayschedule": ALWAYS,
    "energyweekendschedule": ALWAYS,
}
DEMAND = {"demandweekdayschedule": AFTERNOON, "demandweekendschedule": ALWAYS}


def tiers(first, second, limit=1000, **keys):
    return [{"rate": first, "max": limit, **keys}, {"rate": second}]


def energy(*periods):
    schedule = AFTERNOON if len(periods) > 1 else ALWAYS
    return {"energyratestructure": periods, "energyweekdayschedule": schedule}


@pytest.fixture
def total(write):
    def total(content, waive=(), notes=None):
        text = content if isinstance(content, str | bytes) else json.dumps(FLAT | content)
        tariff = load_tariff(write(text, "rate.json"), waive)
        tariff, _ = with_urdb(tariff, [] if notes is None else notes)
        return statement(lay_out(tariff, JANUARY, {}), JANUARY)["total"]

    return total


@pytest.mark.parametrize(
    ("fields", "extra"),
    [
        ({}, 0),
        (energy([{"rate": 0.1}], [{"rate": 0.2}]), 22 * 12),
        ({"fueladjustmentsmonthly": [-0.01] + [5] * 11}, -74.4),
        (
            {
                "flatdemandstructure": [[{"rate": 1}], [{"rate": 2}]],
                "flatdemandmonths": [1] + [0] * 11,
            },
            20,
        ),
        ({"flatdemandstructure": [tiers(1, 3, limit=6)]}, 6 + 4 * 3),
        (DEMAND | {"demandratestructure": [[{"rate": 1}], tiers(0, 5, limit=8)]}, 10 + 2 * 5),
        (energy(tiers(0.1, 0.2)), 644),
        (energy(tiers(0.1, 0.2), tiers(0.2, 0.3)), 644 + 22 * 12),
        ({"fixedchargefirstmeter": 2, "fixedchargeunits": "$/day"}, 62),
        ({"fixedchargefirstmeter": 120, "fixedchargeunits": "$/year"}, 10),
        ({"fixedmonthlycharge": "7"}, 7),
        ({"demandratchetpercentage": [0] * 12, "mincharge": 0, "demandratestructure": None}, 0),
        (energy(tiers(0.1, 0.05)), -322),
        (energy(tiers(0.1, 0.05, 100, unit="kWh daily")), -(7440 - 3100) * 0.05),
        (energy(tiers(0.1, 0.05, 200, unit="kWh/kW")), -(7440 - 2000) * 0.05),
        (energy([{"rate": 0.1, "max": 3000}, *tiers(9, 0.05, 200, unit="kWh/kW")]), -222),
        (energy(tiers(-0.1, 0.1)), -200),
        (energy(tiers(0.1, 0.2), [{"rate": 0.1}]), 644 * (1 - 22 * 12 / 744)),
        ({"flatdemandstructure": [tiers(3, 1, limit=6)]}, 18 + 4),
        ({"flatdemandstructure": [[{"rate": -2}]]}, -20),
        ({"flatdemandstructure": [[{"rate": 1}]], "flatdemandunit": "kW daily"}, 310),
        ({"flatdemandstructure": [tiers(0, 0.746, limit=10)], "flatdemandunit": "hp"}, 10 - 7.46),
        (DEMAND | {"demandratestructure": [[{"rate": 0}], tiers(5, 1, limit=8)]}, 40 + 2),
        (
            {
                "coincidentratestructure": [[{"rate": 0}], [{"rate": 3}]],
                "coincidentschedule": AFTERNOON,
            },
            30,
        ),
        ({"mincharge": 900, "fixedmonthlycharge": 100}, 156),
        ({"mincharge": 30, "minchargeunits": "$/day"}, 186),
        ({"mincharge": 10, "minmonthlycharge": 900}, 156),
        ({"annualmincharge": 36500}, 3100 - 744),
    ],
)
def test_charges(total, fields, extra):
    assert total(fields) == pytest.approx(744 + extra, abs=0.005)


@pytest.mark.parametrize(
    ("fields", "named", "waiver"),
    [
        ({"demandratchetpercentage": [0.8] * 12}, "demandratchetpercentage", "ratchet"),
        ({"lookbackPercent": 0.5}, "lookbackpercent", "ratchet"),
        ({"mincharge": 900}, "mincharge", "minimum-charge"),
        ({"coincidentratestructure": [[{"rate": 3}]]}, "coincidentrate", "coincident-demand"),
        (energy(tiers(0.1, 0.05)), "falling tiers", "tiers"),
        (energy(tiers(0.1, 0.2, unit="kWh/kW")), "tiers in kWh/kW", "tiers"),
        (energy(tiers(0.1, 0.2), [{"rate": 0.1}]), "differ by period", "tiers"),
        (
            {"flatdemandstructure": [[{"rate": 1e-5}]], "flatDemandUnits": "kVA"},
            "kVA",
            "demand-unit",
        ),
    ],
)
def test_a_waiver_leaves_its_feature_out(total, fields, named, waiver):
    assert total(fields, [waiver], notes := []) == 744
    assert any(named in note for note in notes)


def test_rising_tiers_are_not_waived(total):
    assert total(energy(tiers(0.1, 0.2)), ["tiers"]) == 744 + 644


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"demandcomments": "At least 80% of the peak of the preceding 11 months."}, "a ratchet"),
        ({"demandattrs": [{"Ratchet": "50%"}]}, "demandattrs seems to describe a ratchet"),
        ({"lookbackpercent": 0.5}, "neither lookbackrange nor lookbackmonths"),
        ({"demandratchetpercentage": [50] * 12}, "is read as each month's least billed demand"),
        ({"demandwindow": 0.15}, "0.15 is no usual span"),
        (energy([{"rate": 0.1}, {"rate": 0.2}]), "Tier 1 of energyratestructure has no max"),
    ],
)
def test_what_a_record_leaves_open_gets_one_note(total, fields, words):
    assert total(fields, notes=(notes := [])) == 744
    assert sum(words in note for note in notes) == 1


def test_a_studys_own_keys_join_the_records(write):
    write(json.dumps(FLAT | {"lookbackpercent": 80, "lookbackrange": 11}), "rate.json")
    own = """urdb = "rate.json"
        export_limit_kw = 5
        periods = [{ weekday_hours = "12-18", export_per_kwh = 0.05 }]
        ratchets = [{ share = 0.9, peak_months = 7 }]"""
    tariff, _ = with_urdb(load_tariff(write(own, "tariff.toml")), [])
    assert [ratchet.share for ratchet in tariff.ratchets] == [0.9, 0.8]
    rates = lay_out(tariff, JANUARY, {})
    assert (rates.export_per_kwh.sum(), rates.electricity_per_kwh.min()) == pytest.approx(
        (6.6, 0.1)
    )


def test_other_wrappings_and_spellings_give_the_same_bill(total):
    bulk = {
        "energyRateStrux": [{"energyRateTiers": [{"rate": 0.1}]}],
        "energyWeekdaySched": ALWAYS,
        "energyWeekendSched": ALWAYS,
    }
    for record in ({"items": [FLAT]}, [FLAT], bulk):
        assert total(json.dumps(record).encode("utf-16")) == 744


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"items": [', "not valid JSON"),
        ('{"items": [{}, {}]}', "holds 2 records"),
        ('{"name": "TOU-8"}', "detail=full"),
        ('{"mincharge": 1, "mincharge": 0}', "given twice"),
        ({"energyweekendschedule": None}, "energyweekendschedule is missing"),
        ({"energyweekendschedule": AFTERNOON}, "names period 1"),
        ({"energyweekendschedule": ALWAYS[1:]}, "energyweekendschedule"),
        ({"flatdemandstructur": [[{"rate": 1}]]}, "did you mean flatdemandstructure"),
        (energy([{"rate": "0,1"}]), r"energyratestructure \(item 1\) \(item 1\).rate"),
        (energy([{"rate": None}]), "a rate is empty"),
        (energy(tiers(0.1, 0.2, unit="kWh/hp")), "energyratestructure has a tier in 'kWh/hp'"),
        (energy([{"rate": 0, "max": 200, "unit": "kWh/kW"}, *tiers(1, 2)]), "kWh within tiers"),
        (
            {"flatdemandstructure": [[{"rate": 1}]], "flatdemandunit": "MW"},
            "flatdemandunit is 'MW'",
        ),
        ({"coincidentratestructure": [[{"rate": 3}]]}, "coincidentschedule is missing"),
        ({"mincharge": -1}, "mincharge"),
        ({"lookbackmonths": list(range(1, 13))}, "lookbackmonths"),
        ({"fixedchargefirstmeter": 1, "fixedchargeunits": "$/week"}, "fixedchargeunits"),
    ],
)
def test_a_damaged_record_is_refused(total, content, message):
    with pytest.raises(InputError, match=rf"rate\.json.*{message}") as refusal:
        total(content)
    assert len(str(refusal.value).splitlines()) == 1
