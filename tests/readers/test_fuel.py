"""Fuel: its units, telling it from heat, and never losing it unseen."""

import io
from datetime import timedelta

import pandas as pd
import pytest

from tests.readers.exports import KW, START, as_text, hourly, intervals, iso
from twolevel.errors import InputError
from twolevel.readers.loads import read_loads
from twolevel.readers.options import WARNING, LoadFile

THERM = 29.30711


@pytest.fixture
def heat(write):
    def heat(content, name="second.csv", **keys):
        electricity = LoadFile(file=write(hourly({"kW": KW})))
        return read_loads(electricity, LoadFile(file=write(content, name), **keys))

    return heat


def warnings(reading):
    return " ".join(note for note in reading.notes if WARNING in note)


def in_rows(header, *kinds):
    return as_text([header, *([iso(t), *kind] for t, *_ in intervals() for kind in kinds)])


@pytest.mark.parametrize(
    ("columns", "minutes", "keys", "kw"),
    [
        ({"TYPE": "Natural gas usage", "USAGE (CCF)": 2}, 60, {"kwh_per_unit": 30}, 48),
        ({"Verbruik": 2, "Eenheid": "m³"}, 15, {"kwh_per_unit": 10}, 64),
        ({"Gas": "2 m³"}, 60, {"kwh_per_unit": 10}, 16),
        ({"Gas (Nm3/h)": 2}, 15, {"kwh_per_unit": 10}, 16),
        ({"Oil (litres)": 2}, 60, {"kwh_per_unit": 10}, 16),
        ({"Steam (kg)": 10}, 60, {"kwh_per_unit": 0.7}, 7),
        ({"Gas counter (m3)": list(range(9000, 9098, 2))}, 60, {"kwh_per_unit": 10}, 16),
    ],
)
def test_an_amount_needs_its_heating_value(heat, columns, minutes, keys, kw):
    content = hourly(columns, minutes=minutes)
    with pytest.raises(InputError, match="`kwh_per_unit`"):
        heat(content)
    reading = heat(content, **keys)
    assert (reading.loads.heat_kw, warnings(reading)) == (pytest.approx(kw), "")


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("Gas (1000 m3)", "1000 m3 of natural gas has about 11000 kWh"),
        ("Gas (m3 x 1,000)", "1000 m3 of natural gas has about 11000 kWh"),
        ("Gas (100 cf)", "100 ft3 of natural gas has about 30.4 kWh"),
        ("Gas meter 100 (m3)", "One m3 of natural gas has about 11 kWh"),
        ("Steam (lb)", "One lb of steam has about 0.349 kWh"),
        ("Steam (klb)", "1000 lb of steam has about 349 kWh"),
        ("Propane (gal)", "One gallon of propane has about 26.9 kWh"),
    ],
)
def test_the_usual_heating_value_fits_the_column(heat, name, advice):
    with pytest.raises(InputError, match=advice):
        heat(hourly({name: 2}))


@pytest.mark.parametrize("name", ["Gas (kWh)", "LNG (kWh)"])
def test_a_volume_of_hot_water_is_no_heat(read, name):
    reading = read(hourly({"kW": KW, name: 10, "Hot water (m3)": 0.1}))
    assert reading.loads.heat_kw == pytest.approx(8)


def test_a_heat_meter(heat):
    content = hourly({"Energy (kWh)": KW, "Volume (m3)": 2, "Return temp (°C)": 40})
    assert heat(content).loads.heat_kw.tolist() == KW


def test_a_heating_value_in_megajoules_is_doubted(heat):
    assert "has about 11 kWh" in warnings(heat(hourly({"Gas (m3)": 2}), kwh_per_unit=39))


def test_a_heating_value_does_not_scale_energy(heat):
    reading = heat(hourly({"Gas (kWh)": 10}), kwh_per_unit=11)
    assert reading.loads.heat_kw == pytest.approx(8)
    assert "`kwh_per_unit` has no effect" in " ".join(reading.notes)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (in_rows(["Datum", "Verbruik", "Type"], (9, "Elektriciteit"), (2, "Gas")), {"column": 2}),
        ("Gas meter 7\n" + hourly({"Usage": 2}), {}),
        (hourly({"Usage": 2}), {"heat_is": "fuel"}),
    ],
)
def test_fuel_needs_a_unit(heat, content, keys):
    with pytest.raises(InputError, match=r"is fuel, and has no unit\. Set `unit`"):
        heat(content, **keys)
    assert heat(content, **keys, unit="m3", kwh_per_unit=10).loads.heat_kw == pytest.approx(16)


def test_consumption_with_no_unit_may_be_fuel(heat):
    with pytest.raises(InputError, match="may be fuel, and has no unit"):
        heat(hourly({"Fogyasztás": 2}))
    assert heat(hourly({"Load": 2})).loads.heat_kw == pytest.approx(2)


def test_gas_in_two_units(heat):
    header = ["From", "Volume", "Unit", "Calorific value"]
    content = in_rows(header, (1, "m³", ""), (11.5, "kWh", ""))
    assert heat(content, channel="kWh").loads.heat_kw == pytest.approx(9.2)
    reading = heat(hourly({"Gas (m3)": [kw / 11 for kw in KW], "Gas (kWh)": KW}))
    assert (reading.loads.heat_kw / KW, warnings(reading)) == (pytest.approx(0.8), "")


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (in_rows(["From", "Value", "Unit"], (1, "m³"), (10, "kWh")), {"channel": "kWh"}),
        (hourly({"Usage (kWh)": 10}), {"name": "gas_2024.csv"}),
    ],
)
def test_a_hint_of_fuel_is_not_passed_over(heat, content, keys):
    with pytest.raises(InputError, match="`heat_is = "):
        heat(content, **keys)
    assert heat(content, **keys, heat_is="delivered").loads.heat_kw == pytest.approx(10)


@pytest.mark.parametrize(
    "carrier", ["FuelOilNo2", "FuelOil#1", "FUELOILNO2", "Diesel", "OtherFuel1", "Coal"]
)
def test_every_fuel_of_energyplus(read, carrier):
    meters = {"Electricity:Facility": 1, f"Heating:{carrier}": 100, "WaterSystems:NaturalGas": 5}
    meters |= {f"{carrier}:Facility": 100, "InteriorEquipment:NaturalGas": 3}
    reading = read(hourly({f"{name} [J](Hourly)": 3.6e6 * kw for name, kw in meters.items()}))
    assert (reading.loads.heat_kw, warnings(reading)) == (pytest.approx(84), "")


@pytest.mark.parametrize(
    "meters",
    [
        "total_site_electricity_kwh electricity_heating_kwh total_site_natural_gas_therm "
        "natural_gas_water_systems_therm propane_heating_mbtu",
        "fuel_use__electricity__total__kwh end_use__electricity__heating__kwh "
        "fuel_use__natural_gas__total__therm end_use__natural_gas__hot_water__therm "
        "end_use__fuel_oil__heating__mbtu",
    ],
)
def test_a_run_of_resstock(read, meters):
    ends, content = pd.date_range(START, periods=49, freq="h")[1:], io.BytesIO()
    clocks = {"Time": 0, "TimeDST": 1, "TimeUTC": 7}
    frame = {name: ends + timedelta(hours=ahead) for name, ahead in clocks.items()}
    frame |= dict(zip(meters.split(), (KW, 3, 2, 1, 0.1), strict=True))
    pd.DataFrame(frame).to_parquet(content)
    reading = read(content.getvalue())
    assert (reading.loads.start, reading.loads.electricity_kw.tolist()) == (START, KW)
    assert (reading.loads.heat_kw, warnings(reading)) == (pytest.approx(0.8 * 2 * THERM), "")
    assert read(content.getvalue(), timezone="America/Denver").loads.start == ends[0]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (hourly({"kW": KW, "Heat (kW)": 5, "Gas (therms)": 1}), "Gas (therms)"),
        (hourly({"kW": KW, "NG (kWh)": 1}), "NG (kWh)"),
        (hourly({"kW": KW, "Usage (therms)": 1}), "Usage (therms)"),
        (hourly({"kW": KW, "Pellets (kg)": 1}), "Pellets"),
        (hourly({"kW": KW, "Fuel cell (kW)": 1}), "Fuel cell"),
        (in_rows(["Time", "kWh", "Type"], (9, "Electricity"), (2, "Gas")), 'rows of "Gas"'),
    ],
)
def test_unread_fuel_is_a_warning(read, content, name):
    assert name in warnings(read(content))
    assert not warnings(read(content, heat_column="none"))
