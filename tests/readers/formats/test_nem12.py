"""A change of meter at midday."""

import pytest

from tests.readers.exports import as_text


def meter(suffix, serial, minutes, days, null=None):
    """It counts 2 kW in the hours that `days` has for each date."""
    rows = [["200", "6001234567", suffix, "1", suffix, "N1", serial, "kWh", minutes, ""]]
    for date, hours in days.items():
        counts = [at * minutes // 60 in hours for at in range(1440 // minutes)]
        rows.append(["300", date, *(minutes / 30 * own for own in counts), "V", "", "", "", ""])
        idle = [at for at, own in enumerate(counts, 1) if not own]
        rows += [["400", idle[0], idle[-1], null, "", ""]] if idle and null else []
    return rows


@pytest.mark.parametrize(
    ("suffix", "minutes", "null"),
    [("E1", 30, "N"), ("E1", 30, None), ("E1", 5, "N"), ("E2", 30, "N")],
)
def test_each_meter_has_its_half_of_the_day(read, suffix, minutes, null):
    old = meter("E1", "OLD", 30, {"20240521": range(24), "20240522": range(12)}, null)
    new = meter(suffix, "NEW", minutes, {"20240522": range(12, 24), "20240523": range(24)}, null)
    kw = read(as_text([["100", "NEM12"], *old, *new, ["900"]])).loads.electricity_kw
    assert kw == pytest.approx([2] * 72, rel=1e-3)


def test_the_hours_between_two_meters_are_a_gap(refusal):
    old = meter("E1", "OLD", 30, {"20240521": range(24), "20240522": range(11)}, "N")
    new = meter("E2", "NEW", 30, {"20240522": range(12, 24)}, "N")
    assert "a gap from 2024-05-22 11:00 to 2024-05-22 12:00" in refusal(as_text([*old, *new]))


def test_a_day_that_is_sent_again_may_be_corrected_to_zero(read):
    rows = [row for hours in (24, 6) for row in meter("E1", "A", 30, {"20240521": range(hours)})]
    assert read(as_text(rows)).loads.electricity_kw.sum() == 12


def test_both_meters_count_in_the_interval_of_the_change(read):
    old = meter("E1", "OLD", 30, {"20240521": range(12)})
    new = meter("E1", "NEW", 30, {"20240521": range(12, 24)})
    old[1][2 + 24], new[1][2 + 24] = 0.7, 0.3
    assert read(as_text([*old, *new])).loads.electricity_kw == pytest.approx([2] * 24)


def test_a_day_that_is_sent_again_under_a_new_serial_number_counts_once(read):
    rows = [row for serial in "AB" for row in meter("E1", serial, 30, {"20240521": range(24)})]
    assert read(as_text(rows)).loads.electricity_kw.sum() == 48


@pytest.mark.parametrize("again", ["OLD", "NEW"])
def test_the_day_of_a_change_may_be_sent_again(read, again):
    hours = {"OLD": range(12), "NEW": range(12, 24)}
    rows = [
        row for own in (*hours, again) for row in meter("E1", own, 30, {"20240521": hours[own]})
    ]
    assert read(as_text(rows)).loads.electricity_kw == pytest.approx([2] * 24)


def test_the_old_meters_estimate_does_not_outlive_the_new_meters_readings(read):
    estimate = meter("E1", "OLD", 30, {"20240521": range(24)})
    estimate[1][2:50] = [3] * 48
    new = meter("E1", "NEW", 30, {"20240521": range(12, 24)}, "N")
    old = meter("E1", "OLD", 30, {"20240521": range(12)}, "N")
    assert read(as_text([*estimate, *new, *old])).loads.electricity_kw == pytest.approx([2] * 24)


def test_the_last_whole_day_counts_whichever_meter_sent_it(read):
    versions = [meter("E1", serial, 30, {"20240521": range(24)}) for serial in "ABA"]
    versions[1][1][2:50] = [3] * 48
    content = as_text([row for rows in versions for row in rows])
    assert read(content).loads.electricity_kw == pytest.approx([2] * 24)
