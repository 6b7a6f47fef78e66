"""A message that suggests a key leads somewhere."""

import re
from datetime import timedelta

import pytest

from tests.readers.exports import EXPORTS, KW, as_text, intervals, iso
from twolevel.errors import InputError


def table(header, row, minutes=60, separator=","):
    rows = (row(start, kw, kwh) for start, _, kw, kwh in intervals(minutes))
    return as_text([header, *rows], separator)


def unordered(t, kw, _):
    return [f"{t.replace(day=2):%d/%m/%Y %H:%M}", kw] if t.day == 21 else []


#: Each file, and what its owner knows, for the keys whose values no message can list.
REFUSED = {
    "no unit": (table(["Time", "Use"], lambda t, kw, kwh: [iso(t), kwh], 15), {}),
    "thousands": (table(["Zeit", "W"], lambda t, kw, _: [iso(t), f"{kw:.3f}"], 60, ";"), {}),
    "day or month": (table(["Time", "kW"], unordered), {}),
    "a gap": (table(["Time", "kW"], lambda t, kw, _: [iso(t), "" if t.hour == 2 else kw]), {}),
    "two meters": (as_text(EXPORTS["a row for each meter"][0]), {}),
    "a site whose name sounds like no demand": (
        as_text(
            [["Time", "Site", "kW"]]
            + [[iso(t), site, kw] for t, _, kw, _ in intervals() for site in ("Production", "Shop")]
        ),
        {},
    ),
    "import and export in turn": (
        table(
            ["Zeit", "Bezug (kWh)", "Lieferung (kWh)"],
            lambda t, kw, _: [iso(t), *(("", kw) if t.hour == 12 else (kw, ""))],
        ),
        {"column": ["Bezug", "Lieferung"]},
    ),
    "registers with no unit": (as_text(EXPORTS["registers in turn"][0]), {}),
    "a total in kW": (table(["Time", "kW"], lambda t, *_: [iso(t), t.timestamp() / 3600]), {}),
    "a boiler": (table(["Time", "kW", "Boiler (kW)"], lambda t, kw, _: [iso(t), kw, 0]), {}),
    "UTC": (
        table(["Time", "kW"], lambda t, kw, _: [f"{iso(t - timedelta(hours=2))}Z", kw]),
        {"timezone": "Europe/Rome"},
    ),
    "two columns": (
        table(["Time", "A (kW)", "B (kW)"], lambda t, kw, _: [iso(t), kw, 1]),
        {"column": "A"},
    ),
    "an odd name": (
        table(["Time", "Haus", "Außen (°C)"], lambda t, kw, _: [iso(t), kw, 1]),
        {"column": "Haus"},
    ),
    "two clocks": (
        table(["Sent", "Read", "kW"], lambda t, kw, _: [iso(t.replace(minute=9)), iso(t), kw]),
        {"time_column": "Read"},
    ),
    "gas with no unit": (
        table(["Time", "kW", "Gas"], lambda t, kw, _: [iso(t), kw, 1]),
        {"heat_unit": "therms"},
    ),
    "blocks with no names": (as_text(EXPORTS["two blocks with no names"][0]), {}),
    "a meter's noise": (
        table(["Time", "kW"], lambda t, kw, _: [iso(t), -0.1 if t.hour == 2 else kw]),
        {},
    ),
    "no dates": ("\n".join(map(str, KW)), {"start": "2024-05-21"}),
}


def suggestions(message, known):
    for key, listed in re.findall(r"`(\w+)(?: = ([^`]*))?` \(--", message):
        yield from ({key: value} for value in re.findall(r'"([^"]*)"', listed) or [known[key]])


@pytest.mark.parametrize(("content", "known"), REFUSED.values(), ids=REFUSED)
def test_each_suggested_value_reads_the_file(read, refusal, content, known):
    suggested = list(suggestions(refusal(content), known))
    assert suggested
    for keys in suggested:
        assert read(content, **keys).loads.hours >= 24


def test_where_no_key_helps_none_is_suggested(read):
    daily = "Date,kWh\n2024-05-21,5\n2024-05-22,6\n2024-05-23,7\n"
    for content in (daily, daily.replace("2024-05-22", "2024-05-xx"), "Time,kW\n2024-05-21 01:00,"):
        with pytest.raises(InputError) as caught:
            read(content)
        assert "(--" not in str(caught.value)


def test_naming_the_columns_of_date_and_period(read):
    content = as_text(EXPORTS["hours from 1"][0])
    assert read(content, time_column=["Fecha", "Hora"]).loads.electricity_kw.tolist() == KW
