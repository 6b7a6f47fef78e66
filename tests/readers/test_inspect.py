"""The inspect command, on a synthetic file and on real ones with known answers."""

import argparse
import json
from datetime import timedelta
from pathlib import Path

import pytest

from flows.commands import bill, inspect
from tests.readers.exports import KW, as_text, intervals, iso
from twolevel.errors import InputError
from twolevel.readers.options import LoadFile

REPOSITORY = Path(__file__).parents[2]
FORMATS = REPOSITORY.parent / "shared" / "data" / "formats"
needs_real_files = pytest.mark.skipif(not FORMATS.is_dir(), reason="../shared is absent")

# Hours, then the total and the hourly peak of electricity and of heat. Fuel gives 80% as heat.
ANSWERS = {
    "comstock_hospital_2hours.csv": (2, 608.228, 304.434, 2085.575, 1078.134),
    "energyplus_eplusmtr_2days.csv": (48, 611.92, 31.90, 0, 0),
    "energyplus_eplusout_week_watts.csv": (168, 12448.88, 76.36, 0, 0),
    "greenbutton_peco_hourly.csv": (6960, 4511.49, 8.23, 0, 0),
    "greenbutton_sample_9days.xml": (216, 199.563, 1.365, 0, 0),
    "interval_15min_texas_march_dst.csv": (744, 361.087, 3.913, 0, 0),
    "interval_15min_texas_november_dst.csv": (720, 139.639, 0.714, 0, 0),
    "openei_hospital_houston_january.csv": (744, 904286.17, 1558.80, 257838.13, 807.96),
    "openei_hospital_houston_year.csv": (8760, 10420898.34, 1573.70, 1929555.65, 807.97),
    "openei_hotel_electricity_only.csv": (8760, 2601783.42, 464.37, 0, 0),
    "pvwatts_hourly_iowa.csv": (8760, 5086.175, 3.333, 0, 0),
    "reopt_hour_and_load.csv": (8760, 41760, 10, 0, 0),
    "single_column_8760_office.csv": (8760, 5000000, 1366.41, 0, 0),
}
FIGURES = ("hours", "electricity_kwh", "electricity_peak_kw", "heat_kwh", "heat_peak_kw")


@pytest.fixture
def run(capsys):
    def run(*arguments):
        parser = argparse.ArgumentParser()
        inspect.add_arguments(parser)
        assert parser.format_help()
        assert inspect.run(parser.parse_args(map(str, arguments))) == 0
        return capsys.readouterr().out

    return run


def test_flags_set_the_keys(run, write):
    path = write("1000,2000,10\n3000,4000,20\n")
    flags = "--column 1 --column 2 --unit W --heat-column 3 --heat-is fuel --start 2024-07-01"
    flags += " --heat-unit kW"
    summary = json.loads(run(path, *flags.split(), "--json"))
    assert [summary[name] for name in FIGURES] == [2, 10, 7, 24, 16]
    assert "10.00 kWh, hourly peak 7.00 kW" in run(path, *flags.split())


@pytest.mark.parametrize("flags", ["--boiler-efficiency 80", "--gaps fill", "--start 2024"])
def test_a_bad_flag_is_named(run, flags):
    with pytest.raises(InputError, match=flags):
        run("any.csv", *flags.split())


def test_the_manual_has_every_key():
    manual = (REPOSITORY / "docs/reference/formats.md").read_text(encoding="utf-8")
    assert [key for key in LoadFile.model_fields if f"`{key}`" not in manual] == []


@needs_real_files
@pytest.mark.parametrize("name", ANSWERS)
def test_real_files(run, name):
    summary = json.loads(run(FORMATS / name, "--json"))
    assert [summary[figure] for figure in FIGURES] == pytest.approx(ANSWERS[name], abs=0.005)
    assert summary["kind"] == ("generation" if "pvwatts" in name else "load")


@needs_real_files
def test_real_files_that_are_refused(run):
    with pytest.raises(InputError, match="one value a month"):
        run(FORMATS / "energyplus_eplusmtr_monthly_only.csv")
    gappy = FORMATS / "interval_15min_kw_no_header_gaps.csv"
    with pytest.raises(InputError, match="743 of 5,472"):
        run(gappy)
    summary = json.loads(run(gappy, "--gaps", "zero", "--unit", "kW", "--json"))
    assert summary["electricity_kwh"] == pytest.approx(8519.426, abs=0.001)


def test_the_plot_shows_the_files_words_as_text(run, write, tmp_path):
    file = write("time,<b>load</b> kW,heat_kw\n2024-01-31 23:00,1,2\n2024-02-01 00:00,3,4\n")
    assert "The plot is in" in run(file, "--plot", tmp_path / "new" / "plot.html")
    page = (tmp_path / "new" / "plot.html").read_text()
    for title in ("Heat, by day and hour", "A typical week", "Monthly peaks", "&lt;b&gt;load"):
        assert title in page
    with pytest.raises(InputError, match=r"must end in \.html"):
        run(file, "--plot", file)


def ninja(title, columns, row):
    units = ", ".join(f"{name} in kW" for name in columns)
    return as_text(
        [
            [f"# Renewables.ninja {title} (Point API)"],
            f"# Units: time in UTC, local_time in Europe/Paris, {units}".split(","),
            ['# {"params": {"capacity": "20"}}'],
            ["time", "local_time", *columns],
            *([iso(t - timedelta(hours=2)), iso(t), *row(t, kw)] for t, _, kw, _ in intervals()),
        ],
        quotechar="'",
    )


def test_ninjas_electricity_is_generation_whatever_the_title(run, write):
    content = ninja("Sunshine", ["electricity"], lambda t, _: [12 * (11 <= t.hour < 15)])
    summary = json.loads(run(write(content), "--json"))
    assert [summary[key] for key in ("kind", "electricity_kwh", "dc_kw")] == ["generation", 96, 20]


def test_a_total_of_heating_and_cooling_is_no_electricity(run, write, refusal):
    columns = ["total_demand", "heating_demand", "cooling_demand"]
    content = ninja("Demand", columns, lambda t, kw: [kw + t.hour, kw, t.hour])
    summary = json.loads(run(write(content), "--json"))
    assert (summary["electricity_kwh"], summary["heat_kwh"]) == (0, sum(KW))
    assert "`heat_loads`" in refusal(content)


def test_a_table_is_no_tariff(write):
    parser = argparse.ArgumentParser()
    bill.add_arguments(parser)
    tariff = write("type,charge,units\nenergy,0.1,$/kWh\n", "rates.csv")
    with pytest.raises(InputError, match="URDB record in JSON, or a TOML file"):
        bill.run(parser.parse_args([str(tariff), "loads.csv"]))
