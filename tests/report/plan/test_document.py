"""What a plan's report says and draws."""

import re
from dataclasses import replace

import numpy as np
import pytest

from flows.cli import main
from flows.terminal.tables import plan_table
from tests.cogen.parts import battery, best, boiler, generator
from tests.report.pages import drawn, points, text_of
from tests.support import changed, tiny
from twolevel.cogen.study.buildings import synthetic_loads
from twolevel.method.record import Alternative
from twolevel.plan import Plan
from twolevel.report.page import charts_of
from twolevel.report.plan.alternatives import alternatives
from twolevel.report.plan.document import plan_page
from twolevel.report.plan.operation import operation, weeks_of
from twolevel.report.plan.search import search
from twolevel.report.plan.verdict import verdict_of


def for_three_years(equipment, heat=None):
    """A generator of 1 kW saves 0.8 an hour, or 7,008 a year."""
    return best(changed(tiny([1], heat, equipment), {"finance.lifetime_years": 3}))


def dispatch(plan):
    return {chart.name: chart.figure for chart in charts_of([operation(plan)])}


def thickness(figure):
    """The signed height of each coloured area, hour by hour."""
    found = {}
    for label, _, y in drawn(figure):
        if label != "Demand":
            top, floor = np.split(y, 2)
            found[label] = found.get(label, 0) + (top - floor[::-1])[::2]
    return {label: heights.round(4).tolist() for label, heights in found.items()}


@pytest.mark.parametrize(
    ("keys", "headline", "payback", "caution"),
    [
        (
            {"unit_cost": 14016},
            "Buy $14,016 of equipment",
            "2.0 years",
            "all that the study allows",
        ),
        ({"unit_cost": 1e6}, "Buy nothing", "Not needed", "Only 1 hour of demand"),
        ({"unit_cost": 1e6, "min_units": 1}, "does not pay", "Never", "requires the purchase of g"),
        ({"owned_units": 1, "max_units": 0}, "Buy nothing", "Not needed", "Only 1 hour of demand"),
    ],
)
def test_the_first_screen_gives_the_right_advice(keys, headline, payback, caution):
    verdict = verdict_of(for_three_years({"g": generator(max_kw=1, **keys)}))
    assert headline in verdict.headline
    assert {tile.key: tile.value for tile in verdict.tiles}["payback"] == payback
    assert caution in " ".join(verdict.cautions)


def test_boilers_that_are_needed_anyway_are_not_sold_as_a_saving():
    verdict = verdict_of(for_three_years({"b": boiler(unit_cost=50)}, heat=[5]))
    assert "needs anyway, for $50" in verdict.headline
    assert "No other purchase" in verdict.lead


def test_a_missing_or_wide_proof_is_said(plan):
    unproven = verdict_of(replace(plan, lower_bound=None))
    assert unproven.tiles[-1].value == "Not proven"
    assert "no proof" in unproven.proof
    wide = verdict_of(replace(plan, lower_bound=0.8 * plan.cost))
    assert wide.tiles[-1].value == "within 20.00%"
    assert "stopped before" in " ".join(wide.cautions)
    assert "stopped before" not in " ".join(verdict_of(plan).cautions)


def test_a_study_with_no_equipment_and_no_heat_has_a_page():
    page = plan_page(best(tiny([3, 4])))
    assert "Buy nothing" in text_of(page)
    assert "chart-whole_power" in page
    assert "chart-whole_heat" not in page


def test_the_stacks_are_the_schedule():
    """The engine runs flat out, and the battery moves its spare 5 kWh to the second hour."""
    equipment = {"g": generator(heat_efficiency=0.25), "s": battery(), "b": boiler()}
    figures = dispatch(best(tiny([5, 18], [5, 8], equipment)))
    assert thickness(figures["whole_power"]) == {
        "g (generator)": [10, 10],
        "s (battery)": [-5, 5],
        "Bought": [0, 3],
    }
    assert thickness(figures["whole_heat"]) == {"g (generator)": [5, 5], "b (boiler)": [0, 3]}
    [(_, _, level)] = drawn(figures["whole_storage"])
    assert np.diff(level) == pytest.approx([5, -5])


def test_sales_are_drawn_below_zero_and_the_map_keeps_the_clock(hostile_plan):
    figures = dispatch(hostile_plan)
    assert thickness(figures["whole_power"])["Sold"][2] == -4
    [image] = figures["units_running"].renderers[0].data_source.data["image"]
    assert np.argwhere(~np.isnan(image)).tolist() == [[0, 1], [1, 1], [22, 0], [23, 0]]
    assert image[23, 0] == 1


def test_many_kinds_share_a_colour_and_lose_no_energy():
    equipment = {f"g{k}": generator(max_kw=1) for k in range(7)}
    figures = dispatch(best(tiny([9], equipment=equipment)))
    assert thickness(figures["whole_power"]) == {"all 7 kinds of generator": [7], "Bought": [2]}


def test_the_weeks_follow_the_seasons_of_either_hemisphere():
    north = synthetic_loads("retail", 8760, 0)
    south = replace(north, heat_kw=np.roll(north.heat_kw, 4380))
    for loads, winter, summer in ((north, "01", "07"), (south, "07", "01")):
        weeks = weeks_of(loads)
        months = {name: str(loads.timestamps[week.start])[5:7] for name, week in weeks.items()}
        assert (months["winter"], months["summer"]) == (winter, summer)
        assert loads.electricity_kw[weeks["peak"]].max() == loads.electricity_kw.max()


def test_the_figures_hold_the_comparison(plan):
    figures, comparison = plan.figures(), plan.comparison
    assert list(points(figures["cash_flow"]).values()) == [list(comparison.cash_flow)]
    for label, outcome in (("Doing nothing", comparison.baseline), ("This plan", comparison.plan)):
        assert points(figures["yearly_costs"])[label] == [year.total for year in outcome.years]
        assert sum(points(figures["emissions"])[label]) == pytest.approx(outcome.emissions_tonnes)
    assert points(figures["monthly_peaks"])["This plan"] == [plan.schedule.grid_kw.max()]
    assert {"progress", "iterates_objective", "profiles_1", "peak_heat"} <= set(figures)


def test_a_floor_is_never_shown_as_a_cost():
    plan = for_three_years({"g": generator(max_kw=1, unit_cost=100, max_units=3)})  # costs 5,356
    tried = Alternative({"g": 2}, 5000, 5456), Alternative({"g": 0}, 26280, None)
    record = replace(plan.record, alternatives=tried)
    table = alternatives(replace(plan, lower_bound=4900, record=record)).parts[1]
    assert table.rows[1:] == [
        ("2 g, not 1", "$200", "$5,000", "$5,456", "Might save up to $356"),
        ("0 g, not 1", "$0", "$26,280", "not scheduled", "At least $20,924 more"),
    ]


def test_iterates_on_typical_days_are_not_called_costs(plan):
    captions = {chart.name: chart.caption for chart in charts_of([search(plan)])}
    assert "not costs of the full horizon" in captions["iterates_objective"]


def test_a_failure_in_drawing_keeps_the_plan_and_no_stale_report(
    plan, tmp_path, monkeypatch, caplog
):
    (tmp_path / "report.html").write_text("of an earlier plan")
    monkeypatch.setattr("twolevel.report.plan.document.plan_page", lambda _: 1 / 0)
    plan.save(tmp_path)
    assert Plan.load(tmp_path).cost == plan.cost
    assert not (tmp_path / "report.html").exists()
    assert "ZeroDivisionError" in caplog.text


def test_the_command_makes_the_same_report_from_the_folder(plan, tmp_path):
    plan.save(tmp_path, report=False)
    assert not (tmp_path / "report.html").exists()
    assert main(["report", str(tmp_path)]) == 0
    text = text_of((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert text == text_of(plan_page(plan))
    assert all(note in text for note in (*plan.instance.notes, *plan.comparison.notes))
    assert "tariff.gas_per_kwh 0.049" in text


@pytest.mark.parametrize("name", ["other.txt", "summary.json", "results.csv", "paper.json"])
def test_the_command_refuses_what_is_no_result(tmp_path, capsys, name):
    (tmp_path / name).write_text("[]")
    assert main(["report", str(tmp_path)]) == 2
    assert str(tmp_path) in capsys.readouterr().err


def test_no_design_is_offered_below_the_overall_floor(plan):
    """Release 0.2 stored each design's own bound, which the overall one may have passed."""
    other = Alternative(dict.fromkeys(plan.design, 7), plan.cost - 3000, None)
    stored = replace(
        plan, lower_bound=plan.cost - 100, record=replace(plan.record, alternatives=(other,))
    )
    assert alternatives(stored).parts[1].rows[1][-1] == "Might save up to $100"


@pytest.mark.parametrize(("currency", "price"), [("€", "€14,016"), ("CHF", "CHF 14,016")])
def test_a_project_has_its_own_name_and_currency(currency, price):
    plant = {"g": generator(unit_cost=14016), "b": battery(power_kw=2, min_units=1, unit_cost=0)}
    keys = {"finance.lifetime_years": 3, "finance.currency": currency, "site.name": "<i>Süd</i>"}
    keys["finance.loan"] = {"share": 0.5, "rate": 0, "years": 2}
    plan = best(changed(tiny([1], None, plant), keys))
    text, table = text_of(page := plan._page()), " ".join(plan_table(plan).split())
    assert f"Buy {price} of equipment" in text and "$" not in text
    assert "Energy plan for <i>Süd</i>" in text and "<i>Süd" not in page
    assert re.search(r"2 kW, \d+ kWh battery", text)
    assert table.startswith(f"<i>Süd</i>, with all money in {currency}")
    assert "Debt 7,008 Payment in year 1 3,504" in table and "Least coverage 2.00" in table
    assert "Least coverage 2.00" in text
