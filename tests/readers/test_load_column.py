"""A column is the site's load only if no other could be."""

import pytest

from tests.readers.exports import KW, hourly

MORE, LESS = [2 * kw for kw in KW], [kw / 2 for kw in KW]


@pytest.mark.parametrize(
    "columns",
    [
        {"Electric kiln (kW)": LESS, "Load (kW)": KW},
        {"Elektroherd (kW)": LESS, "Gesamtverbrauch (kWh)": KW},
        {"Import (kW)": LESS, "Total load (kW)": KW},
        {"Load 1 (kW)": LESS, "Load 2 (kW)": LESS, "Total (kW)": KW},
        {"Electricity (kWh)": KW, "Gas (kWh)": KW, "Total (kWh)": MORE},
        {"Electricity (kWh)": KW, "Gas (therms)": 2, "Site energy (kWh)": MORE},
        {"Strom (kWh)": KW, "Wärme (kWh)": LESS, "Gas (kWh)": LESS, "Gesamt (kWh)": MORE},
        {"Electricity (kWh)": KW, "Usage (therms)": MORE},
        {"Electricity (K Wh)": KW, "Gas (K Wh)": KW, "Total (K Wh)": MORE},
        {"Electricity (kWh)": KW, "NG (kWh)": MORE},
        {"Electricity (kWh)": KW, "Loop (MMBtu)": MORE},
        {"Electricity (kWh)": KW, "CHW (kWh)": MORE},
        {"Elektriciteit (kWh)": KW, "Warmte (kWh)": MORE},
        {"Total (kW)": KW, "Heating (kW)": [kw - 10 for kw in KW]},
        {"Total electricity (kWh)": KW, "Electricity (kWh)": LESS},
        {"Load (kW)": KW, "CHP generation (kW)": MORE},
        {"Import (kWh)": KW, "Export (kWh)": MORE},
        {"Clinic (kW)": KW, "Total gas use (kW)": MORE},
        {"Total EV charging (kW)": LESS, "Hospital (kW)": KW},
        {"Max demand (kW)": MORE, "Usage (kWh)": KW},
        {"Clinic (kW)": KW, "Lighting (kW)": LESS, "Occupancy": MORE},
        {"EV charging (kW)": KW},
        {"EV charging (kW)": MORE, "Building (kW)": KW},
        {"Haus": KW, "Heat (kW)": MORE},
        {"Office (kW)": KW, "Lab (kWth)": MORE},
        {"Electrical supply (kWh)": KW, "Gas boilerhouse (kWh)": MORE},
        {"Clinic (kW)": KW, "Clinic space heating (kW)": MORE},
        {"Clinic (kW)": KW, "Fernwärme (kW)": MORE},
        {"Clinic electricity (kW)": KW, "Ward heat (kW)": MORE},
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
        {"Total (kW)": MORE, "Load (kW)": KW},
        {"Production hall (kW)": KW, "Canteen (kW)": LESS},
        {"Production site total (kW)": KW, "Power (kW)": LESS},
        {"Total load incl. heat pump (kW)": KW, "Kitchen (kW)": LESS},
        {"Total load incl. heating (kW)": KW, "Kitchen (kW)": LESS},
        {"Consumption before solar (kWh)": KW, "Grid import (kWh)": LESS},
        {"Total incl. HVAC (kW)": KW, "Load (kW)": LESS},
        {"Plant (kW)": KW, "Power (kW)": LESS},
        {"Oil Mill (kW)": KW, "Office (kW)": LESS},
        {"Oil Mill (kW)": KW, "Flour Mill (kW)": LESS},
        {"Heat treatment works (kW)": KW, "Office (kW)": LESS},
        {"Steam laundry (kW)": KW, "Building A (kW)": LESS},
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
        {"Type": "District heating", "Usage (kWh)": KW},
        {"Energy (kWh)": KW, "Volume (m3)": 2, "Flow temp (°C)": 70, "Return temp (°C)": 40},
        {"Usage (CCF)": KW},
        {"GPRN": 1234567, "Usage (kWh)": KW},
        {"GPRN 1234567 (kWh)": KW},
        {"Numéro de PCE": "GI123456", "Consommation (kWh)": KW},
        {"Matricola PDR": "00881234567890", "Consumo (kWh)": KW},
        {"GPRN": "1.234.567", "Usage (kWh)": KW},
        {"PDR": "8.81E+11", "Consumo (kWh)": KW},
        {"Supplier": "Electric Ireland", "GPRN": 12345, "Usage (kWh)": KW},
        {"N° PCE": 1234567, "Consommation (kWh)": KW},
        {"Consumo (Smc)": KW},
        {"Volume (m3)": [kw / 11 for kw in KW], "Energie (kWh)": KW},
    ],
)
def test_gas_does_not_pass_for_electricity(refusal, columns):
    assert "`heat_loads`" in refusal(hourly(columns))


@pytest.mark.parametrize(
    "title",
    [
        "Verbrauch in m³",
        "Gas consumption report",
        "Service,Gas",
        "Service: Natural Gas",
        "Hourly gas consumption for the library",
        "District heating",
        "Codice PDR: 00881234567890",
        "PCE GI123456",
        "MIRN,5321****678",
        "Supplier,Electric Ireland\nGPRN,1234567",
        "Account,GPRN\n951234567,1234567",
    ],
)
def test_nor_if_only_the_title_says_so(refusal, title):
    assert "`heat_loads`" in refusal(f"{title}\n{hourly({'Usage': KW})}")


def test_nor_does_water(refusal):
    assert "water or cooling" in refusal(hourly({"Type": "Water", "Usage": KW}))


@pytest.mark.parametrize(
    ("title", "is_warned"),
    [("Library gas", True), ("Supplier,Northern Gas", False), ("3 Water Lane", False)],
)
def test_a_fuel_that_is_named_in_passing(read, title, is_warned):
    reading = read(f"{title}\n{hourly({'Usage (kWh)': KW})}")
    assert reading.loads.electricity_kw.tolist() == KW
    assert ("names a fuel" in " ".join(reading.notes)) == is_warned


@pytest.mark.parametrize(
    ("title", "columns", "is_warned"),
    [
        ("", {"MPRN": 1234567, "Usage (kWh)": KW}, True),
        ("MPRN,1234567\n", {"Usage (kWh)": KW}, True),
        ("", {"MPRN": 1234567, "Type": "Active Import Interval (kWh)", "Value": KW}, False),
        ("", {"MPRN": 1234567, "Electricity (kWh)": KW}, False),
        ("", {"Meter Point Reference (MPRN)": 1234567, "Import (kWh)": KW}, True),
        ("", {"MPRN/GPRN": 1234567, "Usage (kWh)": KW}, True),
        ("", {"MPAN": 1234567, "MPRN": "", "Usage (kWh)": KW}, False),
    ],
)
def test_an_mprn_is_of_gas_except_in_ireland(read, title, columns, is_warned):
    reading = read(title + hourly(columns))
    assert reading.loads.electricity_kw.tolist() == KW
    assert ("its MPRN" in " ".join(reading.notes)) == is_warned


@pytest.mark.parametrize(
    ("title", "columns"),
    [
        ("Provider,Peninsula Clean Energy (PCE)\n", {}),
        ("Peninsula Clean Energy (PCE),1234567890\n", {}),
        ("Device,PCE-PA 8000 20240108\n", {}),
        ("", {"MPRN": 10301234567, "Export (kWh)": 0}),
        ("Electricity consumption\nMPRN,10301234567\nGPRN,1234567\n", {}),
        ("", {"NMI": 6102000001, "MIRN": ""}),
    ],
)
def test_the_name_of_a_gas_number_does_not_make_a_file_gas(read, title, columns):
    reading = read(title + hourly(columns | {"Usage (kWh)": KW}))
    assert reading.loads.electricity_kw.tolist() == KW
    assert "Warning" not in " ".join(reading.notes)


@pytest.mark.parametrize(
    ("electric", "other", "is_warned"),
    [
        ("Office (kW)", "Heat treatment works (kW)", True),
        ("Load (kW)", "Gas Street depot (kWh)", True),
        ("Office electricity (kW)", "Heat treatment works (kW)", True),
        ("Electricity (kW)", "North wing heat (kW)", False),
        ("Incomer (kW)", "LTHW heat (kW)", False),
        ("Load (kW)", "North wing heat (kWth)", False),
        ("Load (kW)", "North wing heat (MMBtu)", False),
        ("Load (kW)", "Space heating demand (kW)", False),
        ("Clinic (kW)", "Clinic gas boiler 2 (kWh)", False),
    ],
)
def test_heat_that_may_be_the_name_of_a_place(read, electric, other, is_warned):
    content = hourly({electric: KW, other: 0.1})
    reading = read(content)
    assert reading.loads.heat_kw.all()
    assert ("a place with that name" in " ".join(reading.notes)) == is_warned
    assert "a place with" not in " ".join(read(content, heat_column=other).notes)


@pytest.mark.parametrize("name", ["Power (kW)", "Office (kW)", "Lighting (kW)"])
def test_a_total_that_includes_gas_is_not_taken(refusal, name):
    total = [kw + 2 * 29.307 for kw in KW]
    assert f'"{name}", "Total (kWh)"' in refusal(
        hourly({name: KW, "Gas (therms)": 2, "Total (kWh)": total})
    )


@pytest.mark.parametrize(
    ("above", "kw"), [("Contract capacity,MW", 2), (",MW", 2000), ("yyyy-mm-dd hh:mm,MW", 2000)]
)
def test_a_title_is_no_row_of_units(read, above, kw):
    assert read(f"{above}\n{hourly({'Load': 2})}").loads.electricity_kw == pytest.approx(kw)


@pytest.mark.parametrize("beside", ["Hour ending", "Local time", "MEZ/MESZ"])
def test_a_row_of_units_may_describe_the_times(read, beside):
    assert read(f"{beside},MW\n{hourly({'Load': 2})}").loads.electricity_kw == pytest.approx(2000)


@pytest.mark.parametrize("beside", ["Eastern", "Europe/Berlin"])
def test_a_row_that_may_be_of_units_is_not_dropped(read, refusal, beside):
    content = f"{beside},MW\n{hourly({'Load': 2})}"
    assert '"MW" in the row above the names' in refusal(content)
    assert read(content, unit="MW").loads.electricity_kw == pytest.approx(2000)


def test_a_row_of_units_below_the_names_may_describe_the_times(read):
    content = hourly({"Electricity": KW, "Gas": 10}).replace("\n", "\nLocal time,kWh,kWh\n", 1)
    loads = read(content).loads
    assert (loads.electricity_kw.tolist(), loads.heat_kw.tolist()) == (KW, [8] * 48)


def test_a_title_does_not_name_columns_that_are_named_by_their_units(read):
    loads = read("Interval data,Gas Street depot,Acct 12\n" + hourly({"kW": KW, "kWh": KW})).loads
    assert (loads.electricity_kw.tolist(), loads.heat_kw.any()) == (KW, False)


def test_a_title_may_have_its_unit_first(read):
    content = "MW,Contract capacity\nLoad,Time\n2,2024-05-21 00:00\n3,2024-05-21 01:00\n"
    assert read(content).loads.electricity_kw.tolist() == [2, 3]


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
