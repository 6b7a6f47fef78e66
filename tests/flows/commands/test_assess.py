"""`twolevel assess` and `flows.assess`, on real workers."""

import json
import shutil

import pytest
from pytest import approx

import flows
from tests.cogen.assess.cases import assessed, engine
from tests.cogen.parts import battery, boiler
from tests.support import ROOT, twolevel
from twolevel import InputError, Plan, load_study
from twolevel.cogen.assess.parts import subject_of

PLANT = {
    "g": engine(max_units=3, max_kw=150, min_kw=40, unit_cost=20_000, heat_efficiency=0.3),
    "b": boiler(max_units=9, max_kw=500, unit_cost=900),
    "batt": battery(min_units=1, capacity_kwh=100, unit_cost=900),
}
SMALL = {"site.days": 3, "equipment": PLANT, "site.heat_through_tank": False}
SMALL |= {"tariff.gas_per_kwh": 0.03}


@pytest.fixture(scope="module")
def solved(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("assess") / "result"
    flows.solve(load_study("office", SMALL), client, gap=0.01).save(folder)
    return folder


@pytest.fixture
def folder(solved, tmp_path):
    return shutil.copytree(solved, tmp_path / "result")


def file_in(folder):
    return json.loads((folder / "assessment.json").read_text())


def test_the_command_writes_all_parts_and_the_report_leads_with_them(folder, client):
    assert "twolevel assess DIR" in (folder / "report.html").read_text()
    before = (folder / "summary.json").read_bytes()
    done = twolevel("assess", folder, "--samples", 3, "--scheduler", client.scheduler.address)
    assert done.returncode == 0, done.stderr
    found, page = file_in(folder), (folder / "report.html").read_text()
    assert [*found["sensitivity"]] == ["electricity", "demand", "gas", "capital", "load"]
    assert len(found["replay"]["net_present_value"]) == 3
    assert len(found["outages"]["hours"]) == len(found["outages"]["survived"])
    expected = f"{found['replay']['expected']:,.0f}"
    assert expected in done.stdout
    assert f"expect a saving of ${expected}, against" in page
    assert "twolevel assess DIR" not in page
    assert (folder / "summary.json").read_bytes() == before
    plan = Plan.load(folder)
    assert plan.assessment.summary() == found
    assert {"replay", "tornado", "survival", "survival_map"} <= set(plan.figures())


def test_workers_give_the_figures_of_one_process_and_a_seed_fixes_them(folder, client):
    found, plan = flows.assess(folder, client, samples=3, seed=5), Plan.load(folder)
    assert found.sensitivity == assessed(plan, "sensitivity")
    assert found.replay == assessed(plan, "replay", samples=3, seed=5)["replay"]
    assert found.outages == assessed(plan, "outages", seed=5)["outages"]
    again = flows.assess(folder, client, only="replay", samples=3, seed=6)
    assert again.replay.net_present_value != found.replay.net_present_value
    assert (again.sensitivity, again.outages) == (found.sensitivity, found.outages)


def test_a_run_that_was_cut_short_goes_on(folder, client):
    def stop(news):
        if news.jobs_done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        flows.assess(folder, client, only="replay", samples=6, progress=stop)
    assert not (folder / "assessment.json").exists()
    heard = []
    found = flows.assess(folder, client, only="replay", samples=6, progress=heard.append)
    assert len(heard) == 7 - 3
    assert found.replay == assessed(Plan.load(folder), "replay", samples=6)["replay"]
    assert not (folder / "assessment-unfinished.json").exists()


def test_another_plan_takes_the_assessment_away_and_the_same_one_keeps_it(folder, client, tmp_path):
    found = flows.assess(folder, client, only="outages")
    Plan.load(folder).save(tmp_path / "copy", report=False)
    assert Plan.load(tmp_path / "copy").assessment == found
    other = flows.solve(load_study("office", SMALL | {"site.days": 1}), client)
    other.save(folder, report=False)
    assert not (folder / "assessment.json").exists()
    shutil.copy(tmp_path / "copy" / "assessment.json", folder)
    assert Plan.load(folder).assessment is None


@pytest.mark.parametrize("name", ["result-1", "result-1-0.2", "experiment-1-0.2"])
def test_results_of_released_versions(name, client, tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "stored" / name, tmp_path / name)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    found = flows.assess(folder, client, samples=1, forecast="perfect")
    assert found.planned_net_present_value == Plan.load(folder).comparison.net_present_value
    assert all(None not in own.net_present_value[:3] for own in found.sensitivity.values())
    assert abs(found.replay.forecast_loss) < 0.03 * found.cost
    assert {path: path.read_bytes() for path in before} == before


def test_samples_of_breakdowns_are_scenarios_that_can_be_assessed(client, tmp_path):
    study = load_study("office", SMALL | {"site.days": 2, "risk.breakdown_samples": 2})
    plan = flows.solve(study, client, gap=0.01)
    plan.save(tmp_path)
    assert plan.weights == {"breakdowns-1": 0.5, "breakdowns-2": 0.5}
    assert "in advance" in (tmp_path / "report.html").read_text()
    found = flows.assess(tmp_path, client, only=["replay", "outages"], samples=2)
    values = [own.comparison.net_present_value for own in plan.scenarios.values()]
    assert found.planned_net_present_value == approx(sum(values) / 2, abs=0.01)
    assert "expect a" in (tmp_path / "report.html").read_text()
    stored = Plan.load(tmp_path).scenarios
    assert len({subject_of(name, 0.5, own).future for name, own in stored.items()}) == 1


def test_numbered_scenarios_are_not_taken_for_samples_of_one(client):
    scenarios = {f"gas-{n}": {"tariff.gas_per_kwh": n / 50} for n in (1, 2)}
    changes = {"site.days": 1, "site.breakdown_seed": 7, "scenarios": scenarios}
    plans = flows.solve(load_study("office", SMALL | changes), client, gap=0.01).scenarios
    assert len({subject_of(name, 0.5, own).future for name, own in plans.items()}) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"samples": 0}, "samples"),
        ({"only": "weather"}, "only"),
        ({"critical_share": 50}, "critical_share"),
        ({"forecast": "good"}, "forecast"),
    ],
)
def test_bad_options_are_named(folder, options, message):
    with pytest.raises(InputError, match=message):
        flows.assess(folder, **options)


@pytest.mark.parametrize(("content", "message"), [("{", "damaged"), ('{"format": 2}', "upgrade")])
def test_a_file_that_cannot_be_read_is_named(folder, content, message):
    (folder / "assessment.json").write_text(content)
    with pytest.raises(InputError, match=f"assessment.json.*{message}"):
        Plan.load(folder)


def test_a_folder_without_a_result(tmp_path):
    done = twolevel("assess", tmp_path)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "summary.json" in done.stderr
