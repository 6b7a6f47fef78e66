"""No name becomes a formula, whatever a spreadsheet splits on, and every name reads back."""

import csv
import itertools
import re

import pytest

import flows
from tests.cogen.parts import best, generator
from tests.flows.models import pumps
from tests.support import tiny
from twolevel import Plan
from twolevel.output import as_text_cell, from_text_cell
from twolevel.report.sweep.table import read_results


def formulas_in(text):
    pieces = (piece.lstrip(' "') for piece in re.split("[;\t\r\n]", text))
    return [piece for piece in pieces if piece.startswith(tuple("=+-@"))]


def test_every_short_text_is_guarded_and_reads_back():
    for letters in itertools.product("a;\t\n '\"=-", repeat=4):
        cell = as_text_cell(text := "".join(letters))
        assert from_text_cell(cell) == text
        assert not formulas_in(f"a{cell}")


def test_harmless_text_is_left_alone():
    for text in ("a;b", "a;'b", "a-b; c=d"):
        assert as_text_cell(text) == from_text_cell(text) == text


def test_a_plans_tables_have_no_formula(tmp_path):
    names = "x;=5+6;y", "x;'=5+6;y"
    plant = {name: generator(unit_cost=cost) for cost, name in enumerate(names, 1)}
    (plan := best(tiny([5], equipment=plant))).save(tmp_path, report=False)
    assert not formulas_in((tmp_path / "schedule.csv").read_text())
    assert Plan.load(tmp_path).schedule.output_kw == plan.schedule.output_kw


@pytest.mark.parametrize("name", ["x;=5", "x;'=5"])
def test_a_result_without_the_inner_guards_opens(tmp_path, monkeypatch, name):
    with monkeypatch.context() as as_released:
        as_released.setattr("twolevel.cogen.results.files.as_text_cell", str)
        best(tiny([5], equipment={name: generator()})).save(tmp_path, report=False)
    with (tmp_path / "schedule.csv").open() as file:
        assert f"{name}_kw" in next(csv.reader(file))
    assert Plan.load(tmp_path).schedule.output_kw[name] == [5]


def test_a_sweeps_table_has_no_formula(client, tmp_path):
    names = ["a;=1+1", "b\t@c", "d\n-2"]
    flows.sweep(dict.fromkeys(names, pumps()), client, out=tmp_path)
    assert not formulas_in((tmp_path / "results.csv").read_text())
    assert [row.place["study"] for row in read_results(tmp_path)] == names
