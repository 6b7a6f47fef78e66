"""What a sweep's plans are worth, and which of them a budget funds.

An engine makes all of a site's 10 kW for 0.2 per kWh. At a price of 0.3 it saves 8,760 a year,
for two years that are not discounted, and 0.1 kg of CO2 per kWh.
"""

import json
import shutil

import pytest
from pytest import approx

import flows
from flows.sweeps.cases import read_sweep
from flows.sweeps.labels import labels_of
from flows.sweeps.results import _finished_in
from tests.flows.harness import rows_in
from tests.report.pages import text_of
from tests.support import ROOT
from twolevel import InputError, Plan, load_study
from twolevel.report.sweep.table import MONEY

STUDY = """
site = {loads = "loads.csv"}
finance = {lifetime_years = 2, discount_rate = 0, scaling = "year-end"}
tariff = {electricity_per_kwh = 0.3, gas_per_kwh = 0.1}
emissions = {grid_kg_per_kwh = 0.5, gas_kg_per_kwh = 0.2}
[equipment.engine]
kind = "generator"
max_units = 1
unit_cost = 6570
max_kw = 10
min_kw = 0
switch_cost = 0
om_per_kwh = 0
electric_efficiency = 0.5
"""


def write_loads(path, heat_kw=0):
    hours = (f"2017-01-01 {hour:02}:00,10,{heat_kw}\n" for hour in range(24))
    path.write_text("timestamp,electricity_kw,heat_kw\n" + "".join(hours))


@pytest.fixture
def study(tmp_path):
    write_loads(tmp_path / "loads.csv")
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def sweep_file(folder, text, studies='["study.toml"]'):
    (folder / "sweep.toml").write_text(f"[sweep]\nstudies = {studies}\n{text}", encoding="utf-8")
    return folder / "sweep.toml"


def test_a_row_has_what_its_plan_is_worth(client, study, tmp_path):
    """6,570 is a half and a quarter of 8,760, so the return is 100%."""
    scenarios = {"low": {"weight": 3}, "high": {"weight": 1, "tariff.electricity_per_kwh": 0.7}}
    studies = {"plain": study, "unsure": load_study(study, {"scenarios": scenarios})}
    table = flows.sweep(studies, client, out=tmp_path / "out", gap=0)
    plain, unsure = ([row[key] for key in MONEY] for row in rows_in(tmp_path / "out"))
    assert [*map(float, plain)] == approx([10_950, 1, 0.75, 6570, 8760, 8.76])
    assert unsure[1:3] == ["", ""]
    means = [float(cell) for cell in unsure if cell]  # the mean price is 0.4
    assert means == approx([28_470, 6570, 17_520, 8.76])
    assert [*table.columns[: table.columns.get_loc("folder")]] == [
        *("study", "method", "status", "design.engine", "cost", "lower_bound", "gap"),
        *("integer_columns", "continuous_columns", "rows", "nodes", "simplex_iterations"),
        *("seconds", "reason"),
    ]


def test_an_edited_workbook_survives_a_resume(client, study, tmp_path):
    (folder,) = flows.sweep([study], client, out=tmp_path / "out")["folder"]
    (workbook := tmp_path / "out" / folder / "proforma.xlsx").write_bytes(b"edited")
    flows.sweep([study], client, out=tmp_path / "out", budget=1e6)
    assert workbook.read_bytes() == b"edited"


def test_buildings_with_bills_of_their_own_are_sites_of_their_own(client, study, tmp_path):
    def billed(kwh):
        site = {"building": "office", "days": 1, "electricity_bills": {"totals": [kwh] * 12}}
        heat = {"site.heat_bills": {"unit": "kWh", "totals": [0] * 12}}
        return load_study(study, {"site": site} | heat)

    flows.sweep({"inn": billed(7000), "mill": billed(9000)}, client, out=tmp_path / "out")
    rows = rows_in(tmp_path / "out")
    assert [(row.get("site_name"), row["estimated"]) for row in rows] == [
        (None, "electricity and heat")
    ] * 2
    assert "estimated from bills" in text_of((tmp_path / "out" / "report.html").read_text("utf-8"))


def test_a_budget_funds_the_best_selection_of_a_table_of_sites(client, study, tmp_path):
    """The inn gains most for its capital, but would leave too little for the mill's 25,040."""
    write_loads(tmp_path / "cold.csv", heat_kw=5)
    (tmp_path / "sites.csv").write_text(
        "name,tariff.electricity_per_kwh,equipment.engine.unit_cost,site.loads\n"
        "Inn,,3000,\n=../<b>Mill,0.4,10000,\nShop,0.1,,\nBarn,,,cold.csv\n"
    )
    out, heard = tmp_path / "out", []
    file = sweep_file(tmp_path, 'sites = "sites.csv"\nbudget = 12_000')
    table = flows.sweep(file, client, out=out)
    assert [*table.net_present_value[:3]] == approx([14_520, 25_040, 0])
    assert [*table.funded] == [False, True, False, False]
    assert rows_in(out)[1]["site_name"] == "'=../<b>Mill"
    assert table.folder[1].startswith("b-mill-refined-")
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "Fund 1 of 4 sites, for a net present value of $25,040" in page
    assert "<b>Mill" not in page and "Barn No plan" in text_of(page)

    file = sweep_file(tmp_path, 'sites = "sites.csv"\nbudget = 13_000')
    table = flows.sweep(file, client, out=out, progress=heard.append)
    assert [*table.funded] == [True, True, False, False]
    assert [row["reused"] for row in heard if row["folder"]] == [True] * 3


def test_unnamed_studies_of_the_same_loads_are_one_site(study, tmp_path):
    write_loads(tmp_path / "other.csv")
    shutil.copy(study, tmp_path / "variant.toml")
    (tmp_path / "other.toml").write_text(STUDY.replace("loads.csv", "other.csv"))
    (tmp_path / "named.toml").write_text(STUDY.replace('.csv"', '.csv", name = "Inn"'))

    def sites(*names):
        cases, _ = read_sweep(sweep_file(tmp_path, "", [f"{name}.toml" for name in names]))
        return [labels.get("site_name") for labels in labels_of(cases).values()]

    assert sites("study", "other", "variant") == ["Site of study.toml", None, "Site of study.toml"]
    assert sites("study", "other", "named") == ["Inn", None, "Inn"]


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("finance.currency\nA,EUR\nB,CHF", "budget = 5", "cannot fund sites in CHF and EUR"),
        ("finance.discount_rate\nA,0\nB,6", "", r"sites\.csv, line 3: .*for 6%, write 0\.06"),
        ("site.days\nA,1", "days = [2]", r"line 2: site\.days is set here and by a list"),
    ],
)
def test_a_mistake_is_refused_before_any_work(study, tmp_path, table, text, message):
    (tmp_path / "sites.csv").write_text(f"name,{table}\n")
    with pytest.raises(InputError, match=message):
        read_sweep(sweep_file(tmp_path, f'sites = "sites.csv"\n{text}'))


def test_a_sweep_never_overwrites_its_table_of_sites(client, study, tmp_path):
    (sites := tmp_path / "results.csv").write_text("name,site.days\nA,1\n")
    with pytest.raises(InputError, match="would overwrite"):
        flows.sweep([study], client, out=tmp_path, sites=sites)
    assert sites.read_text() == "name,site.days\nA,1\n"


def test_an_experiment_of_release_0_2_gains_its_money():
    folder = ROOT / "tests" / "stored" / "experiment-1-0.2"
    figures, comparison = _finished_in(folder).figures, Plan.load(folder).comparison
    assert json.loads((folder / "experiment.json").read_text())["figures"].items() < figures.items()
    assert [
        figures[key] for key in ("net_present_value", "capital", "first_year_saving")
    ] == approx([comparison.net_present_value, comparison.plan.capital, comparison.first_saving])
