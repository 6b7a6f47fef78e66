"""A column is the site's load only if no other could be."""

import pytest

from tests.readers.exports import KW, hourly

MORE, LESS = [2 * kw for kw in KW], [kw / 2 for kw in KW]


@pytest.mark.parametrize(
    "columns",
    [
        {"Electric kiln (kW)": LESS, "Load (kW)": KW},
        {"Elektroherd (kW)": LESS, "Gesamtverbrauch (kWh)": KW},
        {"Import (kW)": LESS, "Total (kW)": KW},
        {"Total EV charging (kW)": LESS, "Hospital (kW)": KW},
        {"Max demand (kW)": MORE, "Usage (kWh)": KW},
        {"Clinic (kW)": KW, "Lighting (kW)": LESS, "Occupancy": MORE},
        {"EV charging (kW)": KW},
        {"EV charging (kW)": MORE, "Building (kW)": KW},
        {"Haus": KW, "Heat (kW)": MORE},
        {"electricity_kw": KW, "campus_kw": MORE},
    ],
)
def test_the_only_column_that_could_be_the_load(read, columns):
    assert read(hourly(columns)).loads.electricity_kw.tolist() == KW


@pytest.mark.parametrize(
    "columns",
    [
        {"Electric kiln (kW)": LESS, "Pottery (kW)": KW},
        {"Electricity (kW)": LESS, "Hospital (kW)": KW},
        {"Building load (kW)": KW, "Site load (kW)": MORE},
        {"Consumption (kWh)": KW, "Consumption 2 (kWh)": LESS},
        {"Electric forklifts (kW)": LESS, "Plant (kW)": KW},
        {"Usage (kWh)": KW, "Demand (kW)": [kw + 5 for kw in KW]},
        {"Electric oven (kW)": LESS, "Bakery": KW},
        {"East (kW)": KW, "West (kW)": KW},
    ],
)
def test_rivals_are_named(refusal, columns):
    message = refusal(hourly(columns))
    assert all(text in message for text in (*columns, "--column"))


@pytest.mark.parametrize(
    "columns",
    [
        {"Type": "Natural gas usage", "Usage (kWh)": KW},
        {"Usage (kWh)": KW, "Calorific value": 39.2},
        {"Usage (CCF)": KW},
        {"Consumo (Smc)": KW},
        {"Volume (m3)": [kw / 11 for kw in KW], "Energie (kWh)": KW},
    ],
)
def test_gas_does_not_pass_for_electricity(refusal, columns):
    assert "`heat_loads`" in refusal(hourly(columns))


@pytest.mark.parametrize("title", ["Verbrauch in m³", "Gas consumption report", "Service,Gas"])
def test_nor_if_only_the_title_says_so(refusal, title):
    assert "`heat_loads`" in refusal(f"{title}\n{hourly({'Usage': KW})}")


def test_a_supplier_is_no_fuel(read):
    content = hourly({"Supplier": "Northern Gas", "Name": "Wood", "Usage (kWh)": KW})
    content = f"Pacific Gas and Electric\n{content}"
    assert read(content).loads.electricity_kw.tolist() == KW


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("実績(万kW)", 1e4),
        ("電力量千kWh", 1e3),
        ("電力MW", 1e3),
        ("万K W", 1e4),
        ("负荷万千瓦", 1e4),
    ],
)
def test_japanese_units(read, name, size):
    assert read(hourly({name: 0.5})).loads.electricity_kw == pytest.approx(size / 2)
