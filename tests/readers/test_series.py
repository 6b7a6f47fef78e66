import numpy as np
import pytest

from twolevel.errors import InputError
from twolevel.readers.options import LoadFile, SolarFile
from twolevel.readers.series import read_prices, read_solar_yield

HOURS = np.datetime64("2017-06-13T11") + np.arange(2)


def table(header, first, second):
    return f"timestamp,{header}\n2017-06-13 11:00,{first}\n2017-06-13 12:00,{second}\n"


def test_a_pvwatts_year_repeats_by_the_calendar(write):
    year = (np.datetime64("2017-01-01T00") + np.arange(8760)).tolist()
    content = (
        '"PVWatts Hourly PV Performance Data"\n"DC System Size (kW)","4"\n"","Jan","0"\n\n'
        '"Month","Day","Hour","DC Array Output (W)","AC System Output (W)"\n'
        + "".join(f"{t.month},{t.day},{t.hour},9,{t.day * 100 + t.hour}\n" for t in year)
        + "Totals,,,1,1\n"
    )
    hours = np.array(["2024-02-29T12", "2024-03-01T12", "2031-12-31T23"], dtype="datetime64[h]")
    yields = read_solar_yield(LoadFile(file=write(content)), hours)
    assert yields * 4000 == pytest.approx([2812, 112, 3123])


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (table("yield", 0.5, -0.001), {}),
        (table("kw_per_kw", 0.5, 0), {}),
        (table("Output (W/kWp)", 500, 0), {}),
        (table("Capacity factor (%)", 50, 0), {}),
        (table("PV (kW)", 50, 0), {"dc_kw": 100}),
    ],
)
def test_plain_yield_files(write, content, keys):
    assert read_solar_yield(SolarFile(file=write(content), **keys), HOURS).tolist() == [0.5, 0]


@pytest.mark.parametrize("content", [table("PV (kW)", 0.5, 0), table("yield", 500, 0)])
def test_output_of_an_unknown_array_is_refused(write, content):
    with pytest.raises(InputError, match="dc_kw"):
        read_solar_yield(LoadFile(file=write(content)), HOURS)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (table("price_per_kwh", 0.12, -0.01), {}),
        (table("price", "$0.12", "-$0.01"), {}),
        (table("Load (MW),LMP ($/MWh)", "5,120", "5,(10)"), {}),
        (table("LBMP ($/MWHr)", 120, -10), {}),
        (table("Rate (cents/kWh)", 12, -1), {}),
        (table("price", 120, -10), {"unit": "$/MWh"}),
        *(
            (table(f"Pris ({coin}/kWh)", 12, -1), {})
            for coin in ("öre", "øre", "ct", "c€", "Rp.", "gr", "snt", "p", "céntimos", "¢")
        ),
        *(
            (table(name, 120, -10), {})
            for name in ("Price GR (EUR/MWh)", "Mid C $/MWh", "LMP CT ($/MWh)", "Mill Creek $/MWh")
        ),
        *((table(name, 12, -1), {}) for name in ("GBp/kWh", "ct pro kWh", "price_cents_per_kwh")),
        (table("Unit rate (p) inc VAT per kWh", 12, -1), {}),
        (table("price (mills/kWh)", 120, -10), {}),
        (table("Pris (SEK/kWh)", 0.12, -0.01), {}),
        ("Preise in ct/kWh\n" + table("Preis", 12, -1), {}),
        (table("price,unit", "120,EUR/MWh", "-10,EUR/MWh"), {}),
    ],
)
def test_prices_are_per_kwh(write, content, keys):
    prices = read_prices(LoadFile(file=write(content), **keys), HOURS)
    assert prices == pytest.approx([0.12, -0.01])


@pytest.mark.parametrize("header", ["price", "price per kWh", "price (fils/kWh)"])
def test_a_price_that_could_be_in_a_coin_is_refused(write, header):
    with pytest.raises(InputError, match="`unit = "):
        read_prices(LoadFile(file=write(table(header, 12, 30))), HOURS)


@pytest.mark.parametrize(("header", "price"), [("JPY/kWh", 25), ("Ft/kWh", 70), ("Rp/kWh", 1400)])
def test_a_small_currency_is_no_coin(write, header, price):
    assert read_prices(LoadFile(file=write(table(header, price, price))), HOURS)[0] == price


def test_a_row_for_each_zone(write):
    rows = (
        f"06/13/2017 {h}:00,{z},{len(z)},{h * len(z)}" for h in (11, 12) for z in ("NORTH", "WEST")
    )
    file = write("\n".join(["Time Stamp,Name,PTID,LBMP ($/MWHr)", *rows]))
    with pytest.raises(InputError, match='channel = "NORTH" or "WEST"'):
        read_prices(LoadFile(file=file), HOURS)
    assert read_prices(LoadFile(file=file, channel="west"), HOURS) == pytest.approx([0.044, 0.048])


def test_prices_by_spans_of_hours(write):
    file = write("Dato/klokkeslett,NO1,NO2\n2017-06-13 Kl. 11-12,0.3,9\n2017-06-13 Kl. 12-13,0.4,9")
    source = LoadFile(file=file, column="NO1", time_column="Dato/klokkeslett")
    assert read_prices(source, HOURS).tolist() == [0.3, 0.4]


def test_hours_that_the_file_lacks_are_named(write):
    with pytest.raises(InputError, match="needs 2017-06-13 13:00"):
        read_prices(LoadFile(file=write(table("price", 0.1, 0.2))), HOURS + 1)


def test_a_repeated_hour_has_the_mean_price(write):
    rows = zip((0, 1, 1, 2), (10, 20, 40, 50), strict=True)
    content = "time,$/MWh\n" + "".join(f"2022-11-06 0{h}:00,{price}\n" for h, price in rows)
    notes = []
    prices = read_prices(
        LoadFile(file=write(content)), np.datetime64("2022-11-06T00") + np.arange(3), notes
    )
    assert prices == pytest.approx([0.01, 0.03, 0.05])
    assert "clock went back" in " ".join(notes)
