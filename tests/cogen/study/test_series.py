"""A study's files, read into steps of any length."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.cogen.parts import converter, solar
from twolevel import InfeasibleError, InputError, load_study
from twolevel.cogen.study.instance import read_instance


@pytest.fixture
def table(write):
    def table(name, minutes, start="2017-01-02", **columns):
        steps = 24 * 60 // minutes
        stamps = pd.date_range(start, periods=steps, freq=f"{minutes}min")
        values = {header: np.resize(v, steps) for header, v in columns.items()}
        return write(pd.DataFrame({"timestamp": stamps, **values}).to_csv(index=False), name)

    return table


@pytest.fixture
def read(study_file):
    return lambda changes: read_instance(load_study(study_file(), changes))


@pytest.mark.parametrize(("minutes", "first"), [(15, [4, 8, 2, 2]), (30, [6, 2]), (60, [4])])
def test_finer_data_are_averaged_and_the_lost_peak_is_told(table, read, minutes, first):
    meter = table("meter.csv", 15, electricity_kw=[4, 8, 2, 2], heat_kw=[1])
    instance = read({"site.loads": meter, "site.step_minutes": minutes})
    assert instance.loads.electricity_kw[: len(first)].tolist() == first
    assert instance.loads.hours == 24
    told = [note for note in instance.notes if "site.step_minutes = 15" in note]
    fall = f"peaks by {1 - max(first) / 8:.1%}, and the highest from 8.0 to {max(first)}.0 kW"
    assert [fall in note for note in told] == [True] * (minutes > 15)


def test_coarser_data_are_held_and_every_file_has_the_same_steps(table, read):
    instance = read(
        {
            "site.step_minutes": 30,
            "site.heat_loads": table("heat.csv", 15, heat_kwh=[1, 2, 0, 0]),
            "tariff.electricity_prices": table("prices.csv", 15, **{"price $/MWh": [10, 30, 0, 0]}),
            "equipment": {
                "s": solar(yield_file=table("sun.csv", 60, "2011-01-02", **{"yield": [0.1, 0.2]})),
                "p": converter("heat_pump", cop=table("cop.csv", 60, outdoor=[-3], COP=[2, 3])),
            },
        }
    )
    assert instance.loads.electricity_kw[:4].tolist() == [10, 10, 11, 11]
    assert instance.loads.heat_kw[:4].tolist() == [6, 0, 6, 0]
    assert {name: values[:3].tolist() for name, values in instance.series.items()} == {
        "electricity_prices": [0.02, 0, 0.02],
        "s_yield": [0.1, 0.1, 0.2],
        "p_cop": [2, 2, 3],
    }
    assert any("held for its 60 minutes" in note for note in instance.notes)


def test_a_built_in_building_is_held_too():
    hourly, finer = (
        read_instance(load_study("retail", {"site.days": 1, "site.step_minutes": minutes})).loads
        for minutes in (60, 15)
    )
    assert np.array_equal(finer.heat_kw, np.repeat(hourly.heat_kw, 4))


def test_todays_chillers_come_off_the_meter(table, read):
    cooling = table("cooling.csv", 60, "2009-01-02", cooling_kw=[8, 60])
    changes = {"site.cooling_loads": cooling, "site.metered_chiller_cop": 4}
    instance = read(
        changes | {"equipment": {"c": converter("chiller", max_kw=60), "p": converter("heat_pump")}}
    )
    assert instance.loads.electricity_kw[:2].tolist() == [10 - 2, 0]
    assert any("would draw more than the meter shows" in note for note in instance.notes)
    with pytest.raises(
        InfeasibleError, match=r"cooling demand: at 2017-01-02 00:00.*Add a chiller \(60"
    ):
        read(changes)


@pytest.mark.parametrize(
    ("key", "header"),
    [
        ("site.cooling_loads", "Cooling:Electricity [kW]"),
        ("site.cooling_loads", "Chiller Power (kW)"),
        ("site.cooling_loads", "chiller_input_kw"),
        ("site.cooling_loads", "cooling_kwe"),
        ("cop", "EER"),
        ("cop", "kW/ton"),
        ("cop", "temperature_c"),
        ("emissions.grid_file", "nox_lb_per_mwh"),
    ],
)
def test_another_quantity_is_not_taken_for_the_one_wanted(table, read, key, header):
    file = table("other.csv", 60, **{header: [1]})
    with pytest.raises(InputError, match="does not look like"):
        read({"equipment.p": converter("heat_pump", cop=file)} if key == "cop" else {key: file})


@pytest.mark.parametrize(
    ("columns", "kw"),
    [
        ({"chiller_power_kw": [1], "chw_load_kw": [4]}, 4),
        ({"cold_water_temp": [7], "cooling_setpoint": [6], "load_kw": [4]}, 4),
        ({"cooling_RT": [1]}, 3.517),
        ({"Cooling (tons)": [1]}, 3.517),
        ({"cooling_tonhr": [0.5]}, 3.517),
    ],
)
def test_cooling_is_found_among_other_columns_and_in_tons(table, read, columns, kw):
    changes = {
        "site.cooling_loads": table("c.csv", 30, **columns),
        "equipment.c": converter("chiller"),
    }
    assert read(changes).loads.cooling_kw == approx(kw, rel=1e-3)


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("grid_kg_per_kwh", 0.4),
        ("Carbon Intensity gCO₂eq/kWh", 400),
        ("CO2 (lbs/MWh)", 881.85),
        ("t CO2/MWh", 0.4),
    ],
)
def test_grid_emissions_are_read_in_their_own_unit(table, read, header, value):
    instance = read({"emissions.grid_file": table("grid.csv", 60, **{header: [value]})})
    assert instance.grid_kg_per_kwh == approx(0.4, rel=1e-4)


def test_grid_emissions_with_no_unit_are_refused(table, read):
    file = table("grid.csv", 60, co2=[400])
    with pytest.raises(InputError, match="Set `unit`"):
        read({"emissions.grid_file": file})
    with pytest.raises(InputError, match="a grid emits"):
        read({"emissions.grid_file": {"file": table("kg.csv", 60, co2=[0.4]), "unit": "g/kWh"}})
    assert read({"emissions.grid_file": {"file": file, "unit": "g/kWh"}}).grid_kg_per_kwh == approx(
        0.4
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"site.step_minutes": 20}, "site.step_minutes: .*60, 30 or 15"),
        ({"site.metered_chiller_cop": 4}, "needs cooling_loads"),
        ({"emissions.grid_kg_per_kwh": "g.csv"}, "a file goes under grid_file"),
        ({"site.outages": 24}, "needs a table of keys"),
        ({"emissions": {"grid_file": "x.csv", "grid_kg_per_kwh": 0.2}}, "has both grid_file and"),
    ],
)
def test_contradictions_are_refused(read, changes, words):
    with pytest.raises(InputError, match=words):
        read(changes)
