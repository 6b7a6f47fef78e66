"""Columns, units, fuel, and heat from a second file."""

import subprocess
import sys

import numpy as np
import pytest

from twolevel.errors import InputError
from twolevel.readers.loads import read_loads
from twolevel.readers.options import LoadFile


def table(columns, day="2017-01-13", hours=(0, 1)):
    row = ",".join(map(str, columns.values()))
    return "\n".join([",".join(["time", *columns]), *(f"{day} {h}:00,{row}" for h in hours)])


@pytest.mark.parametrize(
    ("header", "kw"),
    [
        ("power_w", 0.001),
        ("Load (MW)", 1000),
        ("Usage (K Wh)", 1),
        ("USAGE_KWH", 1),
        ("Energy in kilowatt-hours", 1),
        ("kW of building J", 1),
        ("Electricity:Facility [J](Hourly)", 1 / 3.6e6),
        ("Electricity [GJ]", 277.7778),
        ("Electricity (kBtu/hr)", 0.2930711),
        ("electricity_mmbtu", 293.0711),
        ("Load", 1),
    ],
)
def test_the_unit_comes_from_the_header(read, header, kw):
    assert read(table({header: 1})).loads.electricity_kw == pytest.approx(kw)


def test_the_unit_may_stand_beside_or_above_the_values(read):
    def kw(content, **keys):
        return read(content, **keys).loads.electricity_kw[0]

    assert kw(table({"USAGE": 500, "UNITS": "Wh", "COST": "$0.13"})) == 0.5
    assert kw("Unit:,MWh\n" + table({"value": 2})) == 2000
    assert kw("Address,12 W Main St\nPeak (MW),3\n" + table({"value": 2})) == 2
    assert kw(table({"Load (kW)": 2}), unit="MW") == 2000


@pytest.mark.parametrize(
    ("columns", "flag"),
    [
        ({"Meter A (kW)": 1, "Meter B (kW)": 2}, "--column"),
        ({"Demand (kVA)": 1}, "--column"),
        ({"Load (kWh/day)": 1}, "--column"),
        ({"Load (1000 kWh)": 1}, "--column"),
        ({"Fans:Electricity [J](Hourly)": 1}, "--column"),
        ({"Plant kW": 1, "RH": 50}, "--column"),
        ({"USAGE": 1, "UNITS": "therms"}, "--column"),
        ({"Load (units)": 1}, "--unit"),
        ({"kW": 1, "Gas": 1}, "--heat-unit"),
        ({"kW": 1, "Gas (ccf)": 1}, "--heat-unit"),
        ({"kW": 1, "Heat (MBtu)": 1}, "--heat-unit"),
        ({"kW": 1, "Boiler (kW)": 1}, "--heat-is"),
        ({"kW": 1, "Heat (therms)": 1}, "--heat-is"),
        ({"kW": 1, "Heat A (kW)": 1, "Heat B (kW)": 1}, "--heat-column"),
        ({"kW": 1, "heat_kw": ""}, "--heat-column"),
        ({"AC System Output (W)": 1}, "not a load"),
    ],
)
def test_what_is_ambiguous_names_its_key(refusal, columns, flag):
    assert flag in refusal(table(columns))


def test_quarter_hours_with_no_unit_are_ambiguous(read, refusal):
    content = "".join(f"2017-01-13 00:{minute:02},2\n" for minute in (0, 15, 30, 45))
    assert "--unit" in refusal(content)
    assert read(content, unit="kWh").loads.electricity_kw.tolist() == [8]


def test_named_columns_are_added(read, refusal):
    content = table({"Meter A (kW)": 1, "Meter B (W)": 500, "x": 7})
    loads = read(content, column=["meter a", 3], heat_column="x").loads
    assert (loads.electricity_kw[0], loads.heat_kw[0]) == (1.5, 7)
    assert "fits several" in refusal(content, column="Meter")
    assert "not among the columns" in refusal(content, column="Meter C")


OPENEI = {
    "Electricity:Facility [kW](Hourly)": 100,
    "Heating:Electricity [kW](Hourly)": 1,
    "Gas:Facility [kW](Hourly)": 60,
    "Heating:Gas [kW](Hourly)": 40,
    "InteriorEquipment:Gas [kW](Hourly)": 10,
    "Water Heater:WaterSystems:Gas [kW](Hourly)": 10,
}
COMSTOCK = {
    f"out.{name}.energy_consumption.kwh": value
    for name, value in {
        "district_heating.heating": 30,
        "district_heating.total": 35,
        "electricity.net": 90,
        "electricity.total": 100,
        "natural_gas.heating": 10,
        "natural_gas.total": 25,
        "site_energy.total": 160,
    }.items()
}
VARIABLES = {
    "Whole Building:Facility Total HVAC Electric Demand Power [W](Hourly)": 5,
    "Whole Building:Facility Total Electricity Demand Rate [W](Hourly)": 100_000,
    "OFFICE:Zone Air System Sensible Heating Rate [W](Hourly)": 9,
}


@pytest.mark.parametrize(
    ("columns", "keys", "heat_kw"),
    [
        (OPENEI, {}, 40),
        (OPENEI, {"boiler_efficiency": 0.9}, 45),
        (OPENEI, {"heat_is": "delivered"}, 50),
        (OPENEI, {"heat_column": "none"}, 0),
        (COMSTOCK, {}, 43),
        (VARIABLES, {}, 0),
        ({"IMPORT (kWh)": 100, "EXPORT (kWh)": 3, "Gas (therms)": 1}, {}, 0.8 * 29.30711),
        ({"kW": 100, "Temperature (°C)": 3, "Heat (MMBtu/h)": 1}, {}, 293.0711),
    ],
)
def test_heat_and_fuel(read, columns, keys, heat_kw):
    loads = read(table(columns), **keys).loads
    assert loads.electricity_kw == pytest.approx(100)
    assert loads.heat_kw == pytest.approx(heat_kw)


def test_an_assumed_efficiency_is_stated(read):
    assert "assumed boiler efficiency of 0.8" in " ".join(read(table(OPENEI)).notes)


def test_an_hourly_meter_among_time_step_rows(read):
    header = "Date/Time,Electricity:Facility [kWh](TimeStep),Heating:NaturalGas [kWh](Hourly)\n"
    rows = " 01/13  00:30:00,1,\n 01/13  01:00:00,2,10\n 01/13  01:30:00,3,\n 01/13  02:00:00,4,20"
    loads = read(header + rows).loads
    assert (loads.electricity_kw.tolist(), loads.heat_kw.tolist()) == ([3, 7], [8, 16])


@pytest.fixture
def with_heat(write):
    electricity = LoadFile(file=write(table({"kW": 1}, "2024-02-29", range(4))))
    return lambda heat: read_loads(electricity, LoadFile(file=write(heat, "heat.csv")))


def test_a_typical_year_of_heat_is_matched_by_the_calendar(with_heat):
    loads = with_heat("\n".join(map(str, range(8760)))).loads
    assert loads.heat_kw.tolist() == [58 * 24 + hour for hour in range(4)]


def test_only_hours_in_both_files_are_kept(with_heat):
    gas = {"TYPE": "Natural gas usage", "USAGE": 10, "UNITS": "kWh"}
    reading = with_heat(table(gas, "2024-02-29", range(2, 9)))
    assert reading.loads.start == np.datetime64("2024-02-29T02")
    assert reading.loads.heat_kw.tolist() == [8, 8]
    assert "Only the 2 hours" in " ".join(reading.notes)


def test_heat_for_other_dates_is_refused(with_heat):
    with pytest.raises(InputError, match=r"heat\.csv has heat for 2024-06-01"):
        with_heat(table({"kW": 1}, "2024-06-01"))


def test_a_path_stands_for_a_table_of_keys():
    assert LoadFile.model_validate("a.csv") == LoadFile(file="a.csv")


def test_the_keys_and_the_command_load_without_pandas():
    code = "import sys, flows.commands.inspect; sys.exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(("align", "quiet"), [(None, ["Sun", "Mon"]), ("weekday", ["Sat", "Sun"])])
def test_another_years_heat_may_keep_its_weekdays(write, align, quiet):
    def weeks(first, name):
        hours = (np.datetime64(first, "h") + np.arange(21 * 24)).tolist()
        rows = (f"{t:%Y-%m-%d %H:%M},{9 if t.weekday() < 5 else 1}" for t in hours)
        return write("\n".join(["timestamp,kW", *rows]), name)

    electricity = LoadFile(file=weeks("2024-01-01", "loads.csv"))
    loads = read_loads(
        electricity, LoadFile(file=weeks("2017-01-01", "heat.csv"), align=align)
    ).loads
    days = [f"{t:%a}" for t in loads.timestamps[loads.heat_kw == 1][::24].tolist()]
    assert sorted(days) == sorted(3 * quiet)


def test_a_heat_pumps_meter_is_no_heat_file(with_heat):
    with pytest.raises(InputError, match="--column"):
        with_heat(table({"Heat pump (kWh)": 1}, "2024-02-29"))
    assert with_heat(table({"Heat pump output (kW)": 3}, "2024-02-29")).loads.heat_kw[0] == 3
