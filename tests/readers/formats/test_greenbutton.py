from datetime import datetime

import numpy as np
import pytest

EASTERN = """<entry><content><LocalTimeParameters>
<dstEndRule>B40E2000</dstEndRule><dstOffset>3600</dstOffset>
<dstStartRule>360E2000</dstStartRule><tzOffset>-18000</tzOffset>
</LocalTimeParameters></content></entry>"""


def meter(name, start, values, kind="<uom>72</uom>", seconds=3600):
    first = int(datetime.fromisoformat(start).timestamp())
    readings = "".join(
        f"<IntervalReading><timePeriod><duration>{seconds}</duration>"
        f"<start>{first + n * seconds}</start></timePeriod><value>{value}</value></IntervalReading>"
        for n, value in enumerate(values)
    )
    return f"""
    <entry><link rel="related" href="{name}/IntervalBlock"/><link rel="related" href="type/{name}"/>
      <content><MeterReading/></content></entry>
    <entry><link rel="self" href="type/{name}"/>
      <content><ReadingType>{kind}</ReadingType></content></entry>
    <entry><link rel="self" href="{name}/IntervalBlock/1"/>
      <content><IntervalBlock>{readings}</IntervalBlock></content></entry>"""


def feed(*entries):
    return f'<?xml version="1.0"?><feed xmlns="urn:example">{"".join(entries)}</feed>'


@pytest.mark.parametrize(
    ("utc", "local", "kw"),
    [
        ("2022-01-13T05:00Z", "2022-01-13T00", [1, 2, 3, 9]),
        ("2022-07-13T04:00Z", "2022-07-13T00", [1, 2, 3, 9]),
        ("2022-03-13T05:00Z", "2022-03-13T00", [1, 2, 0, 3, 9]),
        ("2022-11-06T04:00Z", "2022-11-06T00", [1, 5, 9]),
    ],
)
def test_readings_are_on_the_local_clock(read, utc, local, kw):
    loads = read(feed(EASTERN, meter("a", utc, [1000, 2000, 3000, 9000]))).loads
    assert loads.start == np.datetime64(local)
    assert loads.electricity_kw.tolist() == kw


def test_each_meter_has_its_own_unit_and_direction(read):
    start = "2022-01-13T05:00Z"
    content = feed(
        EASTERN,
        meter("out", start, [7] * 8, "<flowDirection>19</flowDirection><uom>72</uom>", 900),
        meter(
            "in", start, [2] * 8, "<powerOfTenMultiplier>3</powerOfTenMultiplier><uom>72</uom>", 900
        ),
        meter("daily", start, [99], seconds=86400),
        meter("gas", start, [1, 1], "<uom>169</uom>"),
    )
    loads = read(content).loads
    assert loads.electricity_kw.tolist() == [8, 8]
    assert loads.heat_kw == pytest.approx(0.8 * 29.30711)


def served(number, service, values, uom=72, seconds=3600):
    """A usage point with one meter, whose link names its block and not the list of blocks."""
    point = f"UsagePoint/{number}"
    own = meter(
        f"{point}/MeterReading/1", "2022-01-13T05:00Z", values, f"<uom>{uom}</uom>", seconds
    )
    return f"""<entry><link rel="self" href="{point}"/><link rel="up" href="UsagePoint"/><content>
    <UsagePoint><ServiceCategory><kind>{service}</kind></ServiceCategory></UsagePoint>
    </content></entry>{own.replace('IntervalBlock"', 'IntervalBlock/1"')}"""


def test_the_service_tells_gas_and_water_from_electricity(read):
    meters = served(1, 1, [5000, 5000]), served(10, 0, [1000, 2000]), served(2, 2, [3, 3], uom=42)
    loads = read(feed(EASTERN, *meters)).loads
    assert (loads.electricity_kw.tolist(), loads.heat_kw.tolist()) == ([1, 2], [4, 4])


def test_a_unit_in_the_block(read):
    readings = (
        f"<IntervalReading><timePeriod><start>{1642050000 + 1800 * n}</start></timePeriod>"
        f"<value>{n}.5</value></IntervalReading>"
        for n in range(4)
    )
    content = f"""<entry><content><IntervalBlock><interval><unitOfMeasure>kWH</unitOfMeasure>
    </interval>{"".join(readings)}</IntervalBlock></content></entry>"""
    assert read(content, timezone="America/New_York").loads.electricity_kw.tolist() == [2, 6]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<!DOCTYPE feed [<!ENTITY a "1">]><feed>&a;</feed>', "entities"),
        ("<feed><entry>", "not well-formed"),
        (feed(EASTERN, served(1, 1, [1, 2])), "holds gas or heat, and no electricity"),
        ("<html></html>", "no Green Button"),
        (feed(meter("a", "2022-01-13T05:00Z", [1, 2])), "--timezone"),
        (feed(EASTERN, meter("a", "2022-01-13T05:00Z", [1, "x"])), "faulty"),
        (feed(EASTERN, meter("a", "2022-01-13T05:00Z", [1, 2], "")), "--unit"),
    ],
)
def test_refusals(refusal, content, message):
    assert message in refusal(content)


def test_two_meters_of_one_kind_are_numbered(read, refusal):
    content = feed(EASTERN, served(1, 0, [5000, 5000]), served(2, 0, [1000, 2000]))
    assert '"electricity meter 1 (Wh)", "electricity meter 2 (Wh)"' in refusal(content)
    assert read(content, column="meter 2").loads.electricity_kw.tolist() == [1, 2]


def test_daily_readings_of_another_usage_point_are_warned_of(read):
    hourly = served(1, 0, [1000, 2000])
    totals = meter("UsagePoint/1/MeterReading/2", "2022-01-13T05:00Z", [3000], seconds=86400)
    for daily, start in ((totals, ""), (served(2, 0, [9000], seconds=86400), "Warning: ")):
        notes = read(feed(EASTERN, hourly, daily)).notes
        assert any(note.startswith(f"{start}Meters that are read less often") for note in notes)
