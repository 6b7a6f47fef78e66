"""proforma.xlsx, as it is saved and as LibreOffice calculates it."""

import io
import shutil
import subprocess

import openpyxl
import pytest
from pytest import approx

from tests.cogen.parts import battery, best, boiler, generator, solar
from tests.support import ROOT, changed, over_years, tiny, twolevel
from twolevel import Plan
from twolevel.cogen.results.proforma.workbook import proforma, scenarios_proforma

LOAN = {"share": 0.7, "rate": 0.06, "years": 8}
NAME = '=HYPERLINK("x") & <b>Söhne</b>'


def plain(changes=None):
    plant = {"g": generator(unit_cost=250_000, heat_efficiency=0.3), "b": boiler(unit_cost=900)}
    instance = tiny(
        [10, 12] * 12, [8] * 24, plant, series={"pv_yield": [0.4] * 24}, demand_per_kw=9
    )
    finance = {"lifetime_years": 12, "discount_rate": 0.07, "scaling": "year-end"}
    return changed(instance, {"finance": finance, "escalation.electricity": 0.03} | (changes or {}))


def taxed(changes=None):
    engine = {
        "tax_credit": 0.3,
        "depreciation_years": 15,
        "bonus_depreciation": 0.4,
        "rebate": 9000,
    }
    engine |= {"fixed_cost": 7000, "replacement_year": [4, 9], "replacement_cost": 20_000}
    array = solar(unit_cost=999, grant=99, depreciation_years=5, incentive_per_kwh=0.02)
    keys = {f"equipment.g.{key}": value for key, value in engine.items()}
    keys |= {"equipment.pv": array | {"incentive_years": 5, "life_years": 30}}
    keys |= {"finance.tax_rate": 0.26, "finance.loan": LOAN, "site.name": NAME}
    return plain(keys | {f"equipment.{NAME}": battery(min_units=1)} | (changes or {}))


def staged(first):
    """With `short_years`. Doing nothing replaces a boiler, and pays fines."""
    engine = generator(unit_cost=[9e4, 9e4, 7e4], max_units=2, life_years=4, depreciation_years=7)
    old = boiler(owned_units=1, owned_until_year=2, unit_cost=3000, depreciation_years=20)
    keys = {"finance.purchase_years": [first, 3, 5], "finance.tax_rate": 0.2, "finance.loan": LOAN}
    keys |= {"emissions.cap_tonnes_per_year": 30, "emissions.penalty_per_tonne": 200}
    plant = {"g": engine | {"tax_credit": [0.3, 0.1], "gas_kg_per_kwh": 0.05}, "b": old}
    return over_years(6, plant, [10, 10, 20, 20, 20, 20], 5, keys)


def opened(content, values=True):
    return openpyxl.load_workbook(io.BytesIO(content), data_only=values)


def rows(book, sheet):
    return {row[0]: row[1:] for row in book[sheet].iter_rows(values_only=True)}


def figures(book):
    return {label: cells[0] for label, cells in rows(book, "Summary").items()}


def calculated(books, folder):
    """openpyxl saves formulas without their values, so LibreOffice has to work them all out."""
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    files = [folder / f"{number}.xlsx" for number in range(len(books))]
    for book, file in zip(books, files, strict=True):
        book.save(file)
    own = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", own, "--headless", "--convert-to", "xlsx", "--outdir", folder / "out"]
    subprocess.run([*command, *files], check=True, capture_output=True, timeout=300)
    return [opened((folder / "out" / file.name).read_bytes()) for file in files]


def check(book, plan):
    gains, found, years = plan.comparison, figures(book), rows(book, "Cash flow")
    assert not [c.coordinate for s in book for row in s.rows for c in row if c.data_type == "e"]
    assert years["Cash flow"] == approx(gains.cash_flow, abs=0.02)
    assert sum(years["Present value"]) == approx(gains.net_present_value, abs=0.02)
    assert found["Net present value"] == approx(gains.net_present_value, abs=0.02)
    assert found["Internal rate of return"] == approx(gains.internal_rate_of_return, abs=1e-6)
    assert found["Payback, in years"] == approx(gains.payback_years, abs=1e-4)
    assert found["Up-front cost"] == approx(gains.plan.capital)
    assert found["Saving in year 1"] == approx(gains.first_saving, abs=0.02)
    if loan := gains.financing:
        assert years["Equity's cash flow"] == approx(loan.equity_cash_flow, abs=0.02)
        assert (found["Debt"], found["Payment in year 1"]) == approx(
            (loan.debt, loan.payment), abs=0.01
        )
        assert found["Equity's rate of return"] == approx(loan.equity_rate_of_return, abs=1e-6)
        assert found["Least coverage"] == approx(loan.least_coverage)


def test_libreoffice_gets_the_summarys_figures_and_those_that_were_saved(tmp_path, request):
    plans = [best(plain()), best(taxed()), best(plain({"finance.lifetime_years": 7.5}))]
    contents = [proforma(plan) for plan in plans]
    request.getfixturevalue("short_years")
    plans += [best(staged(1)), best(staged(2))]
    contents += [proforma(plan) for plan in plans[3:]]
    assert [{bought.year for bought in plan.purchases} for plan in plans[3:]] == [{1, 3, 5}, {3}]
    assert all(plan.comparison.baseline.parts["fines"] for plan in plans[3:])
    again = calculated([opened(content, values=False) for content in contents], tmp_path)
    for plan, content, book in zip(plans, contents, again, strict=True):
        check(book, plan)
        assert figures(book)["Difference from the report"] == 0
        for sheet in opened(content):
            for row in sheet.rows:
                for cell in row:
                    fresh = book[sheet.title][cell.coordinate].value
                    assert (fresh or 0) == approx(cell.value or 0, abs=1e-3), cell


def test_changed_assumptions_give_the_figures_of_a_new_solve(tmp_path):
    book = opened(proforma(plan := best(taxed())), values=False)
    loan = {"share": 0.5, "rate": 0.09, "years": 15}
    new = {"Discount rate": 0.1, "Tax rate": 0.35, "Share borrowed": 0.5}
    new |= {"Interest on the loan": 0.09, "Years of the loan": 15}
    for label, cell, _ in book["Summary"].rows:
        if label.value in new:
            cell.value = new.pop(label.value)
    header = [cell.value for cell in book["Purchases"][3]]
    for column, value in {"Price of a unit": 200_000, "MACRS, years": 20}.items():
        book["Purchases"].cell(4, 1 + header.index(column), value)
    keys = {"finance.discount_rate": 0.1, "finance.tax_rate": 0.35, "finance.loan": loan}
    other = best(taxed(keys | {"equipment.g.unit_cost": 2e5, "equipment.g.depreciation_years": 20}))
    assert (new, other.design) == ({}, plan.design)
    check(calculated([book], tmp_path)[0], other)


def test_it_shows_its_figures_before_it_is_calculated():
    check(opened(proforma(plan := best(taxed()))), plan)


def test_other_discounting_is_reconciled():
    plan = best(taxed({"finance.scaling": "present-value"}))
    book = opened(proforma(plan))
    found, reported = figures(book), plan.comparison.net_present_value
    assert found["The report's lifetime saving"] == reported
    assert found["Difference from the report"] == round(found["Net present value"] - reported) < 0
    assert "hour by hour" in rows(book, "Summary")["Difference from the report"][1]


@pytest.mark.parametrize("name", [NAME, "<r>&</r>", "{=1+1}", "mailto:x", "007"])
def test_users_text_stays_text(name):
    keys = {f"equipment.{name}": battery(min_units=1), "site.name": name, "finance.currency": '"&;'}
    plan = best(plain(keys))
    for content in (proforma(plan), scenarios_proforma(plan.instance.study, {name: (1, 2, 3)})):
        cells = [c for sheet in opened(content, False) for row in sheet.rows for c in row]
        own = [cell for cell in cells if name in str(cell.value)]
        assert {(cell.data_type, cell.hyperlink) for cell in own} == {("s", None)}
        assert name in [cell.value.strip() for cell in own]


def test_a_plan_that_buys_nothing():
    found = figures(opened(proforma(best(tiny([1, 2])))))
    assert (found["Net present value"], found["Internal rate of return"]) == (0, "none")


def test_scenarios_are_averaged():
    book = opened(scenarios_proforma(plain().study, {"a": (0.25, 8, 4), "b": (0.75, 4, -4)}))
    assert rows(book, "Summary")["On average"] == (None, 5, -2)


@pytest.mark.parametrize("name", ["result-1", "result-1-0.2"])
def test_the_report_command_adds_it_to_an_older_result_and_spares_an_edited_one(name, tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "stored" / name, tmp_path / name)
    assert twolevel("report", folder).returncode == 0
    book = opened((folder / "proforma.xlsx").read_bytes())
    flow = rows(book, "Cash flow")["Cash flow"]
    assert flow == approx(Plan.load(folder).comparison.cash_flow, rel=0.01)
    (folder / "proforma.xlsx").write_bytes(b"edited")
    assert twolevel("report", folder).returncode == 0
    assert (folder / "proforma.xlsx").read_bytes() == b"edited"
