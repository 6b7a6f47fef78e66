"""What a sweep's report says and draws."""

import pytest

from tests.report.pages import HEADER, points, text_of
from twolevel.errors import InputError
from twolevel.report import sweep_figures, write_sweep_report


def table(folder, axes, rows):
    (folder / "results.csv").write_text("\n".join([f"{axes},{HEADER}", *rows]))
    return folder


def test_each_varied_axis_has_cost_time_and_design(tmp_path):
    rows = [
        "x,full,14,within_gap,3,120,0.01,0,0,8,,f",
        "x,full,7,within_gap,1,100,0.01,0,0,2,,f",
        "'=y,full,14,no_plan,,,,,,,time ran out,",
        "'=y,full,7,feasible,2,300,,0,0,4,,f",
    ]
    figures = sweep_figures(table(tmp_path, "study,method,days", rows))
    assert set(figures) == {
        f"{w}_by_{a}" for w in ("cost", "seconds", "design") for a in ("study", "days")
    }
    assert points(figures["cost_by_days"]) == {"x": [100, 120], "=y": [300]}
    assert points(figures["seconds_by_study"]) == {"days 14": [8], "days 7": [2, 4]}
    assert points(figures["design_by_days"]) == {"a": [1.5, 3]}
    text = text_of(write_sweep_report(tmp_path).read_text(encoding="utf-8"))
    assert "2 proven, 1 no plan, 1 not proven" in text
    assert "=y 14 time ran out" in text


def test_the_objective_of_ones_own_model_is_not_called_money(tmp_path):
    (tmp_path / "f").mkdir()
    (tmp_path / "f" / "values.csv").touch()
    table(tmp_path, "study", ["x,feasible,1,0.25,,0,0,1,,f"])
    text = text_of(write_sweep_report(tmp_path).read_text(encoding="utf-8"))
    assert "Objective" in text and "0.25" in text and "$" not in text


def test_the_largest_sweep_is_summed_up_in_a_small_page(tmp_path):
    rows = [f"{k // 100},{k % 100},feasible,1,{k},,0,0,1,,f" for k in range(20_000)]
    page = write_sweep_report(table(tmp_path, "one,other", rows))
    assert page.stat().st_size < 3e6
    assert "all 20,000 rows" in text_of(page.read_text(encoding="utf-8"))
    assert points(sweep_figures(tmp_path)["cost_by_one"])["Cost"][:2] == [49.5, 149.5]


def test_a_sweep_with_no_plan_lists_the_reasons(tmp_path):
    table(tmp_path, "study", ["x,infeasible,,,,,,,too cold,", "y,failed,,,,,,,too hot,"])
    assert "x too cold" in text_of(write_sweep_report(tmp_path).read_text(encoding="utf-8"))


@pytest.mark.parametrize("rows", [[], ["x,feasible,1"], ["x,feasible,1,nan,,0,0,1,,f"]])
def test_a_damaged_table_is_refused(tmp_path, rows):
    with pytest.raises(InputError, match=r"results\.csv"):
        write_sweep_report(table(tmp_path, "study", rows))
