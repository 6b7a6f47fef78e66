"""What a sweep's report says of money, and what it refuses to add up."""

from tests.report.pages import HEADER, points, text_of
from twolevel.report import sweep_figures, write_sweep_report


def report(folder, axes, rows, more=""):
    """A row has its place, its net present value, its capital, and then the cells of `more`."""
    lines = [f"{axes},{HEADER},first_year_saving,net_present_value,capital{more}"]
    for place, *cells in rows:
        lines.append(f"{place},within_gap,1,500,0,0,0,1,,f,10,{','.join(map(str, cells))}")
    (folder / "results.csv").write_text("\n".join(lines), encoding="utf-8")
    return text_of(write_sweep_report(folder).read_text(encoding="utf-8"))


def test_the_cases_of_one_study_are_ranked_and_not_added_up(tmp_path):
    text = report(tmp_path, "study,tariff.gas_per_kwh", [("x,0.9", -50, 7), ("x,0.1", 200, 7)])
    assert "The net present value runs from \N{MINUS SIGN}$50 to $200" in text
    assert "in 1 of 2 cases. The worst has gas per kWh 0.9. The best has gas per kWh 0.1" in text
    assert "Total" not in text
    figures = sweep_figures(tmp_path)
    assert [*figures][:2] == ["ranking", "net_present_value_by_tariff.gas_per_kwh"]
    assert [*points(figures["ranking"]).values()] == [[200], [-50]]


def test_a_portfolio_has_its_totals_and_its_order(tmp_path):
    rows = [("a", 90, 60, 100), ("b", 60, 50, 100), ("c", 55, 45, 100), ("d", -5, 1, 100)]
    text = report(tmp_path, "study", rows, ",budget")
    assert "Fund 2 of 4 sites, for a net present value of $115" in text
    assert "a Not funded 90" in text and "d Loses" in text
    assert "All with a plan 200 156 40" in text and "Total to fund 115 95 20" in text
    assert "1. c 1.22 45 55 45 55 2. b 1.20 50 60 95 115" in text


def test_two_variants_of_a_site_count_once(tmp_path):
    rows = [("small", 30, 1, "Inn"), ("large", 40, 1, "Inn"), ("mill", 5, 1, "")]
    text = report(tmp_path, "study", rows, ",site_name")
    assert "Fund 2 of 2 sites, for a net present value of $45" in text
    assert "Inn (small) Other variant" in text and "All with a plan" not in text


def test_each_mix_of_the_other_lists_is_a_portfolio_of_its_own(tmp_path):
    rows = [("a,1", 30, 1), ("a,2", 1, 1), ("b,1", 2, 1), ("b,2", 20, 1)]
    text = report(tmp_path, "study,years", rows)
    assert "net present value of $32" in text and "The worst gives $21, with years 2" in text


def test_currencies_are_kept_apart(tmp_path):
    rows = [("a", 300, 1, "€"), ("b", 40, 1, "€"), ("c", 5, 1, "")]
    text = report(tmp_path, "study", rows, ",currency")
    assert "net present value of €340" in text and "net present value of $5" in text
    assert "345" not in text
    assert points(sweep_figures(tmp_path)["ranking_2"]) == {"c": [5]}
