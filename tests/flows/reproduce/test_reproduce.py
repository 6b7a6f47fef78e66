"""`twolevel reproduce`, at a size of its own."""

import io
import json
from contextlib import redirect_stdout
from dataclasses import replace

import pytest

from flows.cli import main
from flows.reproduce.cut_loop import mu
from flows.reproduce.exhibits import effort, solutions
from flows.reproduce.folder import Index, Run, read_runs
from flows.reproduce.growth import spread
from flows.reproduce.running import cases_of
from flows.reproduce.scale import SCALES
from tests.report.pages import text_of
from twolevel.report.sweep.table import Row
from twolevel.report.words import ABSENT

TINY = replace(
    SCALES["quick"],
    buildings=("restaurant",),
    size_days=(2, 4),
    full_days=(1,),
    full_limit=120,
    horizons=(2,),
    cold_horizon=2,
    rules_horizon=2,
    limit=120,
    long_years=(),
)


def reproduce(out, client):
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(io.StringIO()) as said:
        patch.setitem(SCALES, "quick", TINY)
        assert main(["reproduce", "--out", str(out), "--scheduler", client.scheduler.address]) == 0
    return said.getvalue()


@pytest.fixture(scope="module")
def out(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("paper")
    reproduce(folder, client)
    return folder


def test_the_page_has_the_runs_figures(out):
    text = text_of((out / "report.html").read_text(encoding="utf-8"))
    assert "Of 8 runs, 0 did not finish" in text
    semi, coarse = (
        json.loads(next(out.glob(f"coarse/restaurant-{method}-2d-*/summary.json")).read_text())
        for method in ("semi-coarse", "coarse")
    )
    first = next(i["objective"] for i in coarse["iterates"] if i["phase"] == "milp")
    assert f"restaurant 2 ${semi['cost']:,.0f} ${first:,.0f}" in text
    assert mu(*read_runs(out / "coarse")) == (pytest.approx(1 - first / semi["cost"]), True)


def test_the_cut_loop_runs_as_the_paper_has_it(out):
    [_, warm], [cold] = read_runs(out / "coarse"), read_runs(out / "cold")
    assert {iterate.phase for iterate in warm.record.iterates} == {"lp", "milp"}
    assert {iterate.phase for iterate in cold.record.iterates} == {"milp"}


def test_sizes_are_for_a_binary_per_unit(out):
    sizes = Index.read(out).sizes[4]
    assert sizes["full"].integer_columns == 12 * 4 * 24 + 5
    assert sizes["coarse"].rows < sizes["semi-coarse"].rows < sizes["full"].rows


def test_a_second_run_repeats_nothing(out, client):
    assert reproduce(out, client).count("finished earlier") == 8


def test_another_size_needs_another_folder(out, capsys):
    assert main(["reproduce", "--out", str(out), "--size", "paper", "--scheduler", "unused"]) == 2
    assert "holds the quick size" in capsys.readouterr().err


def test_a_run_that_met_its_limit_counts_for_nothing(out):
    semi, coarse = read_runs(out / "coarse")
    late = replace(semi, row=replace(semi.row, figures=semi.row.figures | {"seconds": 120}))
    assert (semi.outcome, late.outcome) == ("finished", "time limit")
    assert mu(late, coarse)[1] is False
    assert not spread([late, coarse])[0].isdigit()


def test_designs_differ_by_the_sum_of_their_units(out):
    [run] = read_runs(out / "cold")
    designs = {"a": 1, "b": 4}, {"a": 2, "b": 4}, {"a": 3, "b": 1}
    assert spread([replace(run, row=replace(run.row, design=d)) for d in designs]).startswith("5 ")


def test_the_quick_sizes_limits_fit_in_nine_minutes_on_two_cores():
    """A sweep takes at most half of all its runs, plus half of one."""
    limits = [[case.options.time_limit for case in c] for c in cases_of(SCALES["quick"]).values()]
    assert sum(sum(sweep) + max(sweep) for sweep in limits) / 2 <= 540


def test_the_papers_size_has_all_its_horizons():
    cases = cases_of(SCALES["paper"])["coarse"]
    assert len(cases) == 5 * 6 * 2
    assert all(case.options.per_unit for case in cases)


@pytest.mark.parametrize(("iterations", "shown"), [(1234, ["7", "1,234"]), (0, [ABSENT, ABSENT])])
def test_a_run_that_met_its_limit_shows_the_work_that_highs_reported(iterations, shown):
    figures = {"cost": 1, "gap": 0.5, "seconds": 8, "nodes": 7, "simplex_iterations": iterations}
    row = Row({"study": "office", "days": "28", "method": "full"}, "feasible", {}, figures, "", "")
    runs = [Run(row, None)]
    assert solutions("", runs, "days", {}).rows[0][3:5] == shown
    assert list(effort("full", runs, "days")) == []
