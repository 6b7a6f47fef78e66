"""Saving a plan loses nothing: no earlier result, no new plan, and no input."""

import json
import os
import shutil
from dataclasses import replace

import pytest

from flows.cli import main
from tests.cogen.parts import best
from tests.flows.harness import files_in
from tests.locks import locked
from tests.support import changed, tiny
from twolevel import InputError, Plan

NAMES = [
    "cashflow.csv",
    "inputs.csv",
    "proforma.xlsx",
    "report.html",
    "schedule.csv",
    "summary.json",
]


@pytest.fixture(scope="module")
def plan():
    return best(tiny([7]))


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    best(tiny([5])).save(folder := tmp_path_factory.mktemp("earlier"))
    return folder


@pytest.fixture
def out(earlier, tmp_path):
    return shutil.copytree(earlier, tmp_path / "out")


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def reading(plan, file):
    return replace(plan, instance=changed(plan.instance, {"site.loads": str(file)}))


@pytest.mark.parametrize("name", NAMES)
def test_a_locked_file_costs_neither_result(plan, out, name):
    before = files_in(out)
    with locked(out / name), pytest.raises(InputError, match=f"{name} is locked.*while-locked-1"):
        plan.save(out)
    assert before.items() <= files_in(out).items()
    assert names_in(out) == [*NAMES, "while-locked-1"]
    assert names_in(out / "while-locked-1") == NAMES
    assert (Plan.load(out).cost, Plan.load(out / "while-locked-1").cost) == (5, 7)


def test_a_plan_that_was_saved_beside_is_never_replaced(plan, out):
    with locked(out / "schedule.csv"):
        for number in (1, 2):
            with pytest.raises(InputError, match=f"while-locked-{number}"):
                plan.save(out, report=False)
    plan.save(out, report=False)
    assert [Plan.load(out / name).cost for name in (".", "while-locked-1")] == [7, 7]
    assert not (out / "report.html").exists()


def test_a_lock_that_is_met_half_way_is_undone(plan, out, monkeypatch):
    def replace_unless_immutable(source, target, call=os.replace):
        if source != target and out / "schedule.csv" in (source, target):
            raise PermissionError
        call(source, target)

    before = files_in(out)
    monkeypatch.setattr(os, "replace", replace_unless_immutable)
    with pytest.raises(InputError, match=r"schedule\.csv is locked"):
        plan.save(out, report=False)
    assert before.items() <= files_in(out).items()


def test_a_virus_scanner_is_waited_for(plan, out):
    with locked(out / "schedule.csv", times=2):
        plan.save(out, report=False)
    assert Plan.load(out).cost == 7


def test_a_locked_report_is_drawn_beside_until_it_is_free(out, capsys):
    with locked(out / "report.html"):
        assert main(["report", str(out)]) == 0
    assert f"Written to {out / 'report.while-locked-1.html'}" in capsys.readouterr().out
    assert main(["report", str(out)]) == 0
    assert names_in(out) == NAMES


def test_a_file_is_whole_when_it_is_synced(plan, tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda file: synced.append(os.fstat(file).st_size))
    plan.save(tmp_path, report=False)
    assert sorted(synced) == sorted(map(len, files_in(tmp_path).values()))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_an_input_is_not_overwritten_under_any_name(plan, tmp_path, name, link):
    (file := tmp_path / name).write_text("a year of readings")
    if link:  # so does a file system that ignores case give one file two names
        link(file, file := tmp_path / name.upper())
    with pytest.raises(InputError, match=f"would overwrite {file}"):
        reading(plan, file).save(tmp_path, report=False)
    assert set(files_in(tmp_path).values()) == {b"a year of readings"}


def test_a_loaded_plan_remembers_its_inputs(plan, tmp_path):
    (file := tmp_path / "inputs.csv").write_text("a year of readings")
    reading(plan, file).save(tmp_path / "out", report=False)
    with pytest.raises(InputError, match="would overwrite"):
        Plan.load(tmp_path / "out").save(tmp_path / "new" / "..")


def test_a_tariff_record_is_not_taken_for_a_summary(plan, tmp_path):
    record = {"items": [{"energyratestructure": [[{"rate": 0.1}]]}]}
    (tmp_path / "summary.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match="would overwrite"):
        plan.save(tmp_path)
