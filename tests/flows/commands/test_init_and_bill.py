"""`twolevel init` and `twolevel bill`, and how every command meets its files and its output."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from flows.cli import main
from tests.support import ROOT
from twolevel.cogen.study.file import load_study
from twolevel.cogen.study.instance import read_instance


def test_init_writes_a_study_that_reads_and_never_overwrites(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["init"]) == 0
    assert read_instance(load_study("study.toml")).loads.hours == 8760
    (tmp_path / "study.toml").write_text("mine")
    assert main(["init"]) == 2
    assert "study.toml exists" in capsys.readouterr().err
    assert (tmp_path / "study.toml").read_text() == "mine"


def test_the_keys_that_init_leaves_as_comments_are_valid(tmp_path):
    main(["init", str(path := tmp_path / "new" / "a.toml")])
    text = re.sub(r"(?m)^# (?!urdb)(?=\w+ = |\[)", "", path.read_text())
    path.write_text(text.replace('building = "hospital"', ""))
    assert "roof" in load_study(path).equipment


def billed(capsys, *arguments):
    assert main(["bill", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_bill_prices_a_studys_tariff_or_a_bare_one(study_file, tmp_path, capsys):
    loads = tmp_path / "loads.csv"
    assert billed(capsys, study_file(), loads)["total"] == pytest.approx(516 * 0.12)
    tariff = tmp_path / "tariff.toml"
    tariff.write_text("electricity_per_kwh = 1\ndemand_per_kw = 31\nfixed_per_day = 2")
    figures = billed(capsys, tariff, loads)
    assert figures["total"] == figures["months"][0]["total"] == 516 + 33 + 2
    assert any("15-minute" in note for note in figures["notes"])
    assert main(["bill", str(tariff), str(loads)]) == 0
    assert "551.00" in capsys.readouterr().out


def test_bill_charges_a_minimum_unless_it_is_waived(study_file, tmp_path, capsys):
    record, loads = tmp_path / "rate.json", tmp_path / "loads.csv"
    record.write_text('{"flatdemandstructure": [[{"rate": 31}]], "mincharge": 3100}')
    assert billed(capsys, record, loads)["minimum"] == 67
    waived = billed(capsys, record, loads, "--waive", "minimum-charge")
    assert waived["total"] == 33
    assert "With nothing waived, the total is 100.00." in waived["notes"]


@pytest.mark.parametrize(("window", "peak_kw"), [(None, 8), (15, 8), (30, 6), (60, 4)])
def test_bill_takes_peaks_at_the_meters_interval_or_the_records(write, capsys, window, peak_kw):
    rows = (f"2017-01-02 {t // 4:02}:{t % 4 * 15:02},{(4, 8, 2, 2)[t % 4]}\n" for t in range(96))
    loads = write("timestamp,electricity_kw\n" + "".join(rows), "meter.csv")
    record = {"flatdemandstructure": [[{"rate": 31}]], "demandwindow": window}
    assert billed(capsys, write(json.dumps(record), "rate.json"), loads)["total"] == peak_kw


@pytest.mark.parametrize(
    ("name", "parts", "total"),
    [
        ("sce_tou8", [717_638.29, 486_215.92, 289_947.57, 5_369.28], 1_499_171.06),
        ("smud_ci_tod3", [746_620.75, 106_196.77, 76_547.96, 28_074.00], 957_439.47),
    ],
)
def test_real_tariffs_are_billed_to_the_cent(shared, capsys, name, parts, total):
    data = shared / "data"
    figures = billed(capsys, data / f"formats/urdb_{name}.json", data / "chicago/office.csv")
    assert [figures[key] for key in ("energy", "demand", "period_demand", "fixed")] == parts
    assert figures["total"] == total
    assert any("Left out" in note for note in figures["notes"])


def run_into(stdout, *arguments, **env):
    command = [sys.executable, "-m", "flows", *map(str, arguments)]
    return subprocess.run(
        command, stdout=stdout, stderr=subprocess.PIPE, text=True, env=os.environ | env, cwd=ROOT
    )


def test_a_closed_pipe_loses_no_plan_and_shows_no_traceback(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    for arguments in (
        ("solve", "restaurant", "--days", 1, "--workers", 1, "--out", tmp_path),
        ("inspect", tmp_path / "inputs.csv"),
    ):
        done = run_into(writer, *arguments, PYTHONUNBUFFERED="")
        assert (done.returncode, done.stderr) == (0, "")
    os.close(writer)
    assert json.loads((tmp_path / "summary.json").read_text())["hours"] == 24


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_an_answer_that_cannot_be_written_is_an_error(study_file, tmp_path):
    with Path("/dev/full").open("w") as full:
        done = run_into(full, "bill", study_file(), tmp_path / "loads.csv")
    assert done.returncode == 2
    assert done.stderr == "twolevel: cannot write the output: No space left on device\n"


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path):
    done = run_into(subprocess.PIPE, "init", tmp_path / "Süd.toml", PYTHONIOENCODING="ascii")
    assert done.returncode == 0
    assert r"S\xfcd.toml" in done.stdout


def test_a_path_that_the_system_refuses_is_bad_input(capsys):
    assert main(["report", "x" * 300]) == 2
    assert f"{'x' * 300}" in capsys.readouterr().err


def test_solve_never_overwrites_its_own_loads(study_file, tmp_path):
    study, loads = study_file(), tmp_path / "inputs.csv"
    loads.write_bytes(before := (tmp_path / "loads.csv").read_bytes())
    done = run_into(None, "solve", study, "--loads", loads, "--out", tmp_path)
    assert done.returncode == 2
    assert f"would overwrite {loads}" in done.stderr
    assert loads.read_bytes() == before


def test_solve_says_where_a_readers_key_goes_and_which_file_is_short(study_file, tmp_path):
    study, loads = study_file(), tmp_path / "loads.csv"
    done = run_into(None, "solve", study, "--years", 1, "--out", tmp_path / "out")
    assert done.returncode == 2
    assert done.stderr.startswith(f"twolevel: {loads}: the horizon has 8,760 hours")
    assert "`inspect`" not in done.stderr

    lines = loads.read_text().splitlines()
    loads.write_text("\n".join(lines[:5] + lines[6:]))
    done = run_into(None, "solve", study, "--out", tmp_path / "out")
    assert done.returncode == 2
    assert "--gaps" in done.stderr
    assert "That flag is for `inspect` and `bill`" in done.stderr
