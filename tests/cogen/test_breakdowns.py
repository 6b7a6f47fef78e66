"""Units that fail, and solves that know when."""

import numpy as np
import pytest
from pytest import approx

from tests.cogen.assess.cases import FAILING, broken, engine
from tests.cogen.parts import best, refused
from tests.support import PLANT_FEATURES, changed, check_path, plan_here, random_plant, tiny
from twolevel import InputError, Plan, load_study
from twolevel.cogen.breakdowns import Reliability
from twolevel.cogen.study.file import scenario_of
from twolevel.cogen.study.instance import read_instance, with_breakdowns
from twolevel.cogen.study.scenarios import with_samples


def test_a_unit_starts_in_the_steady_state_and_has_the_mean_times():
    loads, random = tiny(np.ones(2000)).loads, np.random.default_rng(0)
    down = np.array([Reliability(90, 30).down(loads, random) for _ in range(1500)])
    assert down[:, 0].mean() == approx(0.25, abs=0.03)
    assert down.mean() == approx(0.25, abs=0.01)
    assert (np.diff(down.astype(int)) > 0).mean() == approx(1 / 120, rel=0.05)


def test_each_unit_has_its_own_breakdowns_whatever_else_is_offered():
    one = tiny(np.ones(999), equipment={"g": engine(max_units=2)})
    more = changed(one, {"equipment": {"a": engine(), "g": engine(max_units=3)}})
    first, second = (with_breakdowns(instance, (7,)).series for instance in (one, more))
    assert np.array_equal(first["g_down_2"], second["g_down_2"])
    assert len({own.tobytes() for own in second.values()}) == 4


def test_a_second_unit_pays_once_the_first_fails():
    """Two hours without the first cost 16, and the second costs 5."""
    instance = tiny([10] * 6, equipment={"g": engine(max_units=2, unit_cost=5)})
    assert best(instance).design == {"g": 1}
    plan = best(failing := broken(instance, g_down_1=[1, 2], g_down_2=[4]))
    assert (plan.design, plan.cost) == ({"g": 2}, approx(22))
    assert refused(failing, {"g": 1}, grid_kw=[0] * 6, g_kw=[10] * 6, g_units_on=[1] * 6)


@pytest.mark.parametrize("seed", range(5))
def test_the_bound_holds_with_breakdowns(seed):
    features = {name: own for name, own in PLANT_FEATURES.items() if name != "outage"}
    rates = {f"equipment.chp.{key}": hours / 5 for key, hours in FAILING.items()}
    instance = with_breakdowns(changed(random_plant(seed, 0.3, features), rates), (seed,))
    exact, refined = plan_here(instance, method="full", gap=1e-4), plan_here(instance, gap=0.01)
    check_path(refined)
    assert refined.lower_bound <= exact.cost * (1 + 1e-6)
    assert exact.lower_bound <= refined.cost * (1 + 1e-6)


@pytest.fixture
def study(study_file):
    def load(changes):
        return load_study(study_file(), {"equipment.g": engine(unit_cost=9), **changes})

    return load


def test_a_plain_solve_ignores_them_and_says_so(study):
    instance = read_instance(study({}))
    assert not instance.series
    assert any("ignores breakdowns" in note for note in instance.notes)


def test_samples_replace_each_scenario(study):
    given = {"dear": {"weight": 3, "tariff.gas_per_kwh": 0.1}, "usual": {}}
    sampled = with_samples(study({"scenarios": given, "risk.breakdown_samples": 2}))
    assert {name: own.weight for name, own in sampled.scenarios.items()} == {
        "dear-1": 3,
        "dear-2": 3,
        "usual-1": 1,
        "usual-2": 1,
    }
    each = [scenario_of(sampled, name) for name in sampled.scenarios]
    assert [own.tariff.gas_per_kwh for own in each] == [0.1, 0.1, 0.05, 0.05]
    assert len({own.site.breakdown_seed for own in each}) == 4
    assert any("in advance" in note for note in read_instance(each[0]).notes)


def test_a_result_keeps_its_breakdowns(study, tmp_path):
    keys = {"site.breakdown_seed": 1} | {f"equipment.g.{key}": 3 for key in FAILING}
    plan = best(read_instance(study(keys)))
    assert 0 < plan.instance.series["g_down_1"].sum() < 24
    plan.save(tmp_path / "out", report=False)
    assert Plan.load(tmp_path / "out").summary() == plan.summary()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"equipment.g.mean_hours_to_repair": None}, "need each other"),
        ({"equipment.g.mean_hours_to_repair": 0}, "mean_hours_to_repair"),
        ({"risk.breakdown_samples": 0}, "breakdown_samples"),
        ({"risk.breakdown_samples": 2, "equipment": {}}, "needs a generator with"),
    ],
)
def test_refusals(study, changes, message):
    with pytest.raises(InputError, match=message):
        with_samples(study(changes))
