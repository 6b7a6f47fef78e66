"""Events by date and by weekday. 2017 begins on a Sunday, 2018 on a Monday, 2019 on a Tuesday."""

import json
from datetime import datetime

import numpy as np
import pytest
from pytest import approx

from tests.cogen.parts import best, generator
from tests.support import changed, tiny
from twolevel import InputError, Plan, load_study
from twolevel.cogen.events import Event
from twolevel.cogen.study.caveats import caveats
from twolevel.cogen.study.instance import read_instance
from twolevel.readers.options import WARNING


def calendar(start, hours=8760):
    return tiny(np.ones(hours), start=f"{start}T00").loads


def begins(event, loads):
    return [loads.timestamps[span.start].item() for span in event.spans(loads)]


def outages(*starts):
    given = [{"start": s, "hours": 24, "critical_share": n / 2} for n, s in enumerate(starts)]
    return load_study("office", {"site.outages": given}).site.outages


@pytest.mark.parametrize(
    ("written", "stored"),
    [
        ("2nd Sat of Jan 00:00", "2nd Sat of Jan 00:00"),
        ("second saturday in JANUARY", "2nd Sat of Jan 00:00"),
        (" The  last Thurs. of Sept, at 6:30 ", "last Thu of Sep 06:30"),
        ("1ST TUE MAY 23:15", "1st Tue of May 23:15"),
        ("7-4T9:00", "07-04 09:00"),
    ],
)
def test_each_spelling_is_stored_in_one_form(written, stored):
    assert outages(written)[0].start == stored


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("5th Sat of Jan", 'not every year has: write "last"'),
        ("Fifth Monday of May 08:00", 'not every year has: write "last"'),
        *(
            (text, '"2nd Sat of Jan 00:00"')
            for text in ("6th Sat of Jan", "2nd Sat of Ju", "2nd Sax of Jan", "Sat of Jan", "02-29")
        ),
        ("2nd Sat of Jan 24:00", '"2nd Sat of Jan 00:00"'),
    ],
)
def test_a_start_that_not_every_year_has_is_refused(written, words):
    with pytest.raises(InputError, match=rf"site.outages \(item 1\).start: .*{words}"):
        outages(written)


@pytest.mark.parametrize(
    ("start", "days"),
    [
        ("2nd Sat of Jan", ["2017-01-14", "2018-01-13", "2019-01-12", "2020-01-11"]),
        ("1st Mon of Jan", ["2017-01-02", "2018-01-01", "2019-01-07", "2020-01-06"]),
        ("last Sat of Feb", ["2017-02-25", "2018-02-24", "2019-02-23", "2020-02-29"]),
        ("last Mon of Dec", ["2017-12-25", "2018-12-31", "2019-12-30", "2020-12-28"]),
    ],
)
def test_a_weekday_has_its_date_in_each_year(start, days):
    event = Event(start=f"{start} 06:00", hours=2)
    expected = [datetime.fromisoformat(f"{day}T06") for day in days]
    assert begins(event, calendar("2017-01-01", 24 * 1461)) == expected


def test_a_stop_runs_on_from_the_year_before():
    """From noon on Sunday, 31 December 2017, it has two hours left. Power costs 1, and 0.2."""
    engine = generator(service=[{"start": "last Sun of Dec 12:00", "hours": 14}])
    assert best(tiny([1] * 5, equipment={"g": engine}, start="2018-01-01T00")).cost == approx(2.6)


@pytest.mark.parametrize("year", range(2017, 2025))
@pytest.mark.parametrize(
    ("entry", "weekdays"),
    [
        ("engine-35", "Sat Mon Sat Sat Mon Sat Sat Mon Sat"),
        ("engine-250", "Sat Mon Sat Sat Mon Sat Sat Mon Sat"),
        ("engine-1000", "Sat Mon Sat Sat Mon Sat Sat Mon Sat"),
        ("microturbine-60", "Mon Fri Mon Fri"),
        ("microturbine-190", "Mon Fri Mon Fri"),
        ("fuel-cell-440", "Mon Fri Mon Fri"),
    ],
)
def test_the_catalogues_stops_keep_their_weekdays(entry, weekdays, year):
    stops = load_study("office", {"equipment.g": {"catalogue": entry}}).equipment["g"].service
    loads = calendar(f"{year}-01-01")
    assert " ".join(f"{day:%a}" for stop in stops for day in begins(stop, loads)) == weekdays


@pytest.mark.parametrize(
    ("starts", "day"),
    [
        (("2nd Sat of Jan", "01-12"), "2019-01-12"),
        (("4th Sat of Jan", "last Sat of Jan"), "2017-01-28"),
        (("last Mon of Dec 12:00", "1st Tue of Jan"), "2019-01-01"),
        (("last Tue of Feb 12:00", "1st Wed of Mar"), "2017-03-01"),
    ],
)
def test_outages_may_not_contradict_each_other_in_any_year(starts, day):
    with pytest.raises(InputError, match=f"outages 1 and 2 overlap, as on {day}"):
        outages(*starts)


@pytest.mark.parametrize("other", ["01-07", "01-15", "3rd Sat of Jan"])
def test_outages_that_never_meet_may_differ(other):
    assert len(outages("2nd Sat of Jan", other)) == 2


def warnings(start, hours, lifetime, **keys):
    engine = generator(service=[{"start": start, "hours": 48}], **keys)
    instance = tiny(np.ones(hours), equipment={"g": engine})
    study = changed(instance, {"finance.lifetime_years": lifetime}).study
    return [note for note in caveats(study, instance.loads) if note.startswith(WARNING)]


@pytest.mark.parametrize(
    ("years", "lifetime", "moves", "stands"),
    [(2, 2, True, False), (1, 20, False, True), (2, 20, True, True)],
)
def test_a_dated_stop_gets_a_warning(years, lifetime, moves, stands):
    (note,) = warnings("01-14 06:00", 8760 * years, lifetime)
    assert "equipment.g.service" in note
    assert '"2nd Sat of Jan 06:00" for "01-14 06:00" (a Saturday in 2017)' in note
    assert ("change from year to year" in note, "stand for all years" in note) == (moves, stands)


def test_a_date_after_the_28th_is_the_last_such_weekday():
    assert '"last Tue of Jan 00:00"' in warnings("01-31", 8760, 20)[0]


def test_no_warning_is_given_where_the_calendar_cannot_matter():
    assert not warnings("2nd Sat of Jan", 17520, 20)
    assert not warnings("01-14", 8760, 1)
    assert not warnings("07-14", 48, 20)
    assert not warnings("01-14", 8760, 20, max_units=0)


def test_the_warning_is_among_a_studys_notes():
    changes = {"site.days": 2, "equipment.chp.service": {"start": "01-02", "hours": 4}}
    notes = read_instance(load_study("office", changes)).notes
    assert sum(n.startswith(WARNING) and '"1st Mon of Jan 00:00"' in n for n in notes) == 1


def test_a_stored_result_keeps_its_dated_stops(tmp_path):
    """It runs on the catalogue's Saturday, 13 January 2018, and stops on its own Sunday."""
    engine = generator(service=[{"start": "01-14 00:00", "hours": 48}])
    best(tiny([1, 1], equipment={"g": engine}, start="2018-01-13T23")).save(tmp_path, report=False)
    summary = json.loads((tmp_path / "summary.json").read_text())
    summary["study"]["equipment"]["g"]["catalogue"] = "engine-250"
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    plan = Plan.load(tmp_path)
    assert [stop.start for stop in plan.instance.study.equipment["g"].service] == ["01-14 00:00"]
    assert plan.cost == approx(0.2 + 1)
