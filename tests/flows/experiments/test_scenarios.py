"""Scenarios on a real scheduler, whose workers each have a folder of their own."""

import csv
import json
import signal
from dataclasses import replace

import openpyxl
import pytest
from distributed import Client
from pytest import approx

import flows
from flows.experiments.dask_crew import place
from tests.flows.harness import OWN_FOLDER, Hosts, files_in, in_time, summary_in, wait_until
from tests.flows.models import complain, crash, held_scenarios, pumps
from tests.support import SHARED
from twolevel import InputError, NoPlanError, Plan, ScenarioPlan, Scenarios, load_study
from twolevel.cogen.results.scenarios import doubts

KEYS = {
    "site.days": 6,
    "risk.weight": 0.5,
    "scenarios": {
        "cheap gas": {"weight": 3, "tariff.gas_per_kwh": 0.02},
        "=usual": {},
        "slump": {"tariff.electricity_per_kwh": 0.03, "tariff.demand_per_kw": 1},
    },
}
STUDY = load_study("hospital", KEYS)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with Hosts(tmp_path_factory.mktemp("hosts")) as hosts:
        hosts.workers(address := hosts.scheduler(), 2)
        with Client(address, set_as_default=False) as connected:
            yield connected


@pytest.fixture(scope="module")
def plan(client):
    return in_time(flows.solve, STUDY, client, gap=0.01, regret=True)


def test_each_scenario_is_a_whole_result_for_one_purchase(plan, tmp_path):
    plan.save(tmp_path)
    summary, opened = summary_in(tmp_path), Plan.load(tmp_path)
    assert plan.status == "within_gap" and plan.record.history[-1].stage in ("refine", "regret")
    assert isinstance(opened, ScenarioPlan) and plan.summary() == summary
    assert opened.cost == approx(plan.cost, rel=1e-12) and opened.alone == plan.alone
    own = {name: Plan.load(tmp_path / "scenarios" / name) for name in KEYS["scenarios"]}
    costs, weights = [each.cost for each in own.values()], (0.6, 0.2, 0.2)
    mean = sum(cost * weight for cost, weight in zip(costs, weights, strict=True))
    assert summary["cost"] == approx((mean + max(costs)) / 2)
    for (name, each), weight in zip(own.items(), weights, strict=True):
        figures = summary["scenarios"][name]
        assert each.design == summary["design"] and each.lower_bound is None
        assert (figures["weight"], figures["cost"]) == approx((weight, each.cost))
        assert figures["net_present_value"] == each.comparison.net_present_value
        assert "One scenario of" in (tmp_path / "scenarios" / name / "report.html").read_text()
    assert summary["chance_of_loss"] == approx(0.2)
    page = (tmp_path / "report.html").read_text()
    assert "Chance of a loss" in page and "Loss in slump" in page
    assert plan.alone["slump"].costs["slump"] < own["slump"].cost
    assert set(plan.figures()) == {"scenarios", "progress"}


def test_the_workers_forget_the_scenarios(plan, client):
    wait_until(lambda: not any(client.run(held_scenarios).values()))


def test_a_changed_scenario_is_noticed(plan, tmp_path):
    plan.save(tmp_path, report=False)
    assert not list(tmp_path.rglob("report.html"))
    (file := tmp_path / "scenarios/slump/summary.json").write_text(file.read_text() + " ")
    with pytest.raises(InputError, match="json was changed"):
        Plan.load(tmp_path)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda study: study.pop("scenarios"), "scenarios are not those"),
        (lambda study: study["scenarios"]["slump"].update(weight=9), "weights are not those"),
        (lambda study: study["risk"].update(weight=0.1), "cost does not follow"),
    ],
)
def test_an_edited_summary_is_noticed(plan, tmp_path, edit, message):
    plan.save(tmp_path, report=False)
    edit((summary := summary_in(tmp_path))["study"])
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    with pytest.raises(InputError, match=message):
        Plan.load(tmp_path)


def test_a_loss_that_the_gap_leaves_open_is_doubted(plan):
    assert not list(doubts(replace(plan, lower_bound=plan.cost)))
    assert "undo the loss in slump" in next(doubts(replace(plan, lower_bound=0)))


def test_an_earlier_result_leaves_no_file_that_could_pass_for_the_new_ones(plan, tmp_path):
    plan.scenarios["slump"].save(tmp_path, report=False)
    plan.save(tmp_path, report=False)
    names = {file.name for file in tmp_path.iterdir()}
    assert names == {"scenarios", "summary.json", "proforma.xlsx"}
    assert openpyxl.load_workbook(tmp_path / "proforma.xlsx").sheetnames == ["Summary"]
    (tmp_path / "scenarios/slump/mine.txt").touch()
    plan.scenarios["slump"].save(tmp_path, report=False)
    assert [file.name for file in files_in(tmp_path / "scenarios")] == ["mine.txt"]


def test_own_models_are_built_on_the_workers(client):
    """The larger need takes 3 pumps. They run 50 and 150 hours."""
    declared = Scenarios({"dry": pumps(25), "wet": pumps(5)}, weights={"wet": 3})
    found = in_time(flows.solve_model, declared, client)
    assert found.design == {"bought": 3} and found.objective == approx(300 + 75)
    assert found.scenarios["wet"].value("on") == approx([1] * 50)
    with pytest.raises(InputError, match="there are none here"):
        flows.solve_model(pumps(), client, regret=True)
    with pytest.raises(ValueError, match="no such pump"):
        in_time(flows.solve_model, Scenarios({"a": pumps(), "b": pumps(before=complain)}), client)


def test_a_sweep_takes_scenarios(client, tmp_path):
    sources = {"site": STUDY, "pumps": Scenarios({"dry": pumps(25), "wet": pumps(5)})}
    table = in_time(flows.sweep, sources, client, out=tmp_path, gap=0.01)
    assert list(table.status) == ["within_gap"] * 2 and table.cost[1] == approx(400)
    assert Plan.load(tmp_path / table.folder[0]).cost == approx(table.cost[0])
    assert (tmp_path / table.folder[1] / "scenarios/wet/values.csv").exists()
    rows = []
    in_time(flows.sweep, {"site": STUDY}, client, out=tmp_path, gap=0.01, progress=rows.append)
    assert rows[0]["reused"]


def test_a_second_run_goes_on_from_the_stored_cuts(client, tmp_path):
    first, second = (in_time(flows.solve, STUDY, client, gap=0.01, store=tmp_path) for _ in "12")
    names = [stage.name for stage in second.stages]
    again = second.record.actions[len(first.record.actions) :]
    assert "resume" in names and 0 < len(again) < len(first.record.actions)
    assert second.status == "within_gap" and second.lower_bound >= first.lower_bound * (1 - 1e-9)


def test_a_time_limit_gives_the_best_purchase_so_far(client):
    plan = in_time(flows.solve, load_study(STUDY, {"site.days": 60}), client, gap=0, time_limit=4)
    assert plan.status == "feasible"
    assert [own.design for own in plan.scenarios.values()] == [plan.design] * 3


@pytest.mark.skipif(not SHARED.exists(), reason="needs ../shared")
@pytest.mark.parametrize("case", ["gas-prices", "gas-prices-cautious", "three-loads"])
def test_the_shared_cases_are_bracketed(client, case):
    folder = SHARED / "cases" / "scenarios"
    with (folder / "reference.csv").open() as file:
        optimum = {row["case"]: float(row["cost"]) for row in csv.DictReader(file)}[case]
    plan = in_time(flows.solve, folder / f"{case}.toml", client, gap=0.01)
    assert plan.record.history[-1].stage == "refine" and plan.status == "within_gap"
    assert plan.lower_bound <= optimum <= plan.cost * (1 + 1e-5)


@pytest.mark.parametrize("victim", ["worker", "coordinator"])
def test_a_killed_host_costs_only_its_scenarios(hosts, plan, victim):
    """The same plan comes of it, and a scenario on a host that lives is built only once."""
    address, killed = hosts.scheduler(), []
    workers = hosts.workers(address, 3)
    with Client(address, set_as_default=False) as client:

        def kill(progress):
            if not killed and progress.action.startswith("3."):
                busy = client.processing()
                leads = {w: any("experiment" in str(key) for key in busy[w]) for w in busy}
                killed.append(next(w for w in leads if leads[w] == (victim == "coordinator")))
                held.update(client.run(held_scenarios))
                next(w for w in workers if killed[0] in w.output).kill()
            if progress.stage == "audit":
                after.update(client.run(held_scenarios))

        held, after = {}, {}
        again = in_time(flows.solve, STUDY, client, gap=0.01, regret=True, progress=kill)
    assert len(held.pop(killed[0])) == 1
    assert all(set(before) <= set(after[worker]) for worker, before in held.items())
    assert (again.design, again.cost) == (plan.design, plan.cost)
    assert again.lower_bound == plan.lower_bound


def test_the_scenarios_outlive_the_loss_of_all_workers_at_once(hosts):
    first = hosts.workers(address := hosts.scheduler(), 1)
    with Client(address, set_as_default=False) as own:
        (future,) = place(own, ["a recipe"], "label")
        first[0].kill()
        wait_until(lambda: not own.nthreads())
        hosts.workers(address, 1)
        assert future.result(timeout=30).open() == "a recipe"


def test_a_scenario_that_kills_its_workers_ends_the_solve():
    declared = Scenarios({"fine": pumps(), "fatal": pumps(before=crash)})
    with pytest.raises(NoPlanError, match="kept dying"):
        flows.solve_model(declared, time_limit=100)


@pytest.mark.skipif(not OWN_FOLDER.exists(), reason="needs /proc")
def test_the_command_needs_no_common_folder_and_keeps_its_plan_at_ctrl_c(hosts, client, tmp_path):
    template = hosts.twolevel("init", tmp_path / "study.toml")
    template.ends_with(0)
    with (tmp_path / "study.toml").open("a") as file:
        file.write('\n[scenarios.low]\n"tariff.gas_per_kwh" = 0.02\n[scenarios.high]\n')
    flags = "--out", OWN_FOLDER / "out", "--scheduler", client.scheduler.address, "--gap", 0
    solve = hosts.twolevel("solve", tmp_path / "study.toml", "--days", 60, *flags)
    solve.prints(" gap ").signal_group(signal.SIGINT)
    output = solve.ends_with(0)
    assert "The workers cannot see" in output and "Chance of a loss" in output
    (solve.folder / "out/report.html").unlink()
    hosts.twolevel("report", solve.folder / "out").ends_with(0)
    assert "low" in (solve.folder / "out/report.html").read_text()
    assert Plan.load(solve.folder / "out").status == "feasible"
