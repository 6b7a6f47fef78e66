"""Whole searches on models that are solved by hand, and the record of what they did."""

import numpy as np
import pytest
from pytest import approx

from tests.cogen.parts import battery, boiler, converter, generator
from tests.method.refine.farm import farm
from tests.support import changed, plan_here, proven_by, random_plant, tiny
from twolevel import Plan, load_study
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.study.instance import read_instance
from twolevel.method import start
from twolevel.method.budget import Budget
from twolevel.method.compile.compiler import compile_model
from twolevel.method.design.cuts import Cut
from twolevel.method.design.master import Master
from twolevel.method.journal import Journal
from twolevel.method.record import Effort
from twolevel.method.refine import search
from twolevel.method.refine.blocks import Partition
from twolevel.method.refine.thresholds import Thresholds
from twolevel.method.runtime import Runtime
from twolevel.method.solver.highs import SolverFailed

HOURS = 96


@pytest.fixture
def two_engines():
    """10 kW all the time, at 1 from the grid and 0.2 from an engine.

    The LP runs half of the large engine, for 100 + 2 an hour. Whole, it must make 15 kW, for 3 an
    hour. The small one costs 110 + 2 an hour either way.
    """
    equipment = {
        "large": generator(unit_cost=100, max_kw=20, min_kw=15),
        "small": generator(unit_cost=110, max_kw=10, min_kw=5),
        "store": battery(unit_cost=900, capacity_kwh=1),
    }
    return compile_model(declare(tiny([10] * HOURS, equipment=equipment, start="2017-01-30T00")))


def searched(problem, design, **thresholds):
    journal, partition = Journal(problem), Partition.of(problem)
    with journal.stage("refine"):
        parts = np.array([0]), np.array(design, dtype=float), Runtime(), journal
        search.Search(partition, *parts, Thresholds(**thresholds)).prove(0.01)
    return journal.findings


def test_engines_are_switched_and_batteries_are_not(two_engines):
    switched = two_engines.name_design(two_engines.switched.astype(float))
    assert switched == {"large": 1, "small": 1, "store": 0}


def test_another_plant_gets_its_plan_before_any_cut_is_strengthened(two_engines):
    found = searched(two_engines, [1, 0, 0], mir_share=None, primal=Thresholds().primal[:1])
    assert next(step.cost for step in found.history if step.cost) == approx(100 + 3 * HOURS)
    assert found.cost == approx(110 + 2 * HOURS)
    names = [action.name for action in found.actions]
    better = next(at for at, action in enumerate(found.actions) if action.saved)
    assert "other units" in found.actions[better].reason or names[better] == "try another plant"
    assert not any(name.startswith("strengthen") for name in names[:better])


def test_the_worked_example_of_the_manual(two_engines):
    found = searched(two_engines, [1, 0, 0], mir_share=None)
    standings = [(step.bound, step.cost) for step in found.history[1:]]
    expected = [(192, None), (192, 388), (292, 388), (292, 302), (302, 302)]
    assert standings == [approx(pair) for pair in expected]
    assert found.actions[-1].name == "strengthen by root-cuts"


def test_a_block_knows_its_neighbours():
    blocks = Partition.of(compile_model(farm(0, set(), n=24))).blocks
    assert [block.neighbours for block in blocks] == [(1, 3), (0, 2), (1, 3), (0, 2)]


def test_the_master_weighs_the_blocks(two_engines):
    master = Master(two_engines, np.zeros(2), Budget(), [0.25, 0.75])
    for block, cost in enumerate((400, 40)):
        master.add(Cut(range(block, block + 1), cost, np.zeros(3)))
    assert master.lowest().bound == approx(100 + 30)


def test_the_record_accounts_for_the_work_and_the_gains(tmp_path, monkeypatch):
    monkeypatch.setattr(start, "_lp_design", lambda task: task.problem.design_program.upper)
    plan = plan_here(random_plant(2), gap=0.002, coarse_start=False)
    actions, history = plan.record.actions, plan.record.history
    assert proven_by(plan) == "refine"
    assert all(action.reason for action in actions)
    assert sum((action.effort for action in actions), Effort()) == plan.record.effort
    costs = [step.cost for step in history if step.cost]
    assert sum(action.saved or 0 for action in actions) == approx(costs[0] - costs[-1])
    bounds = [step.bound for step in history if step.bound is not None]
    assert sum(action.raised or 0 for action in actions) == approx(bounds[-1] - bounds[0])
    plan.save(tmp_path, report=False)
    assert Plan.load(tmp_path).record.actions == actions
    assert Plan.load(tmp_path).record.effort.interior_lps == plan.record.effort.interior_lps > 0


def test_a_search_that_gives_up_says_why_and_hands_over_the_coarse_plan(monkeypatch):
    def fail(*_):
        raise SolverFailed("HiGHS failed on purpose")

    monkeypatch.setattr(search.Search, "prove", fail)
    plan = plan_here(random_plant(2))
    assert proven_by(plan) == "full"
    assert "Refinement gave up" in plan.record.notes[-1] and "on purpose" in plan.record.notes[-1]
    profiles, full = plan.stages[-2:]
    assert (profiles.name, full.name) == ("profiles", "full")
    assert profiles.cost < 1.05 * plan.cost


def test_the_full_model_is_spared_if_the_coarse_plan_meets_the_bound(monkeypatch):
    instance, usual = random_plant(2), search.Search.prove

    def prove_and_lose_the_plan(self, gap):
        usual(self, 0.001)
        self.books.journal.update(x=None, cost=np.inf)
        raise search.GaveUp("it was told to")

    monkeypatch.setattr(search.Search, "prove", prove_and_lose_the_plan)
    plan = plan_here(instance, gap=0.01)
    assert (proven_by(plan), plan.stages[-1].name) == ("profiles", "profiles")


def test_a_cap_gets_a_plan_from_a_design_that_can_meet_it():
    """Heat from gas costs 0.125 and emits 0.25 kg, and from a pump 0.25 and nothing.

    The cap allows gas for half of the 960 kWh. One pump, at 7, gives the rest.
    """
    pump = converter("heat_pump", unit_cost=7, max_units=9)
    instance = tiny([0] * HOURS, [10] * HOURS, {"b": boiler(), "p": pump}, "2017-01-30T00")
    cap = {"grid_kg_per_kwh": 0, "gas_kg_per_kwh": 0.2, "cap_tonnes_per_year": 0.12 * 8760 / HOURS}
    found = searched(compile_model(declare(changed(instance, {"emissions": cap}))), [1, 0])
    assert "penalise" in [action.name for action in found.actions]
    assert found.cost == approx(7 + 480 * (0.125 + 0.25), rel=0.01)


def test_a_cap_and_a_falling_tier_are_proven_by_refinement(shared):
    plan = plan_here(read_instance(load_study(shared / "cases/faults/cap_and_tier/study.toml")))
    assert proven_by(plan) == "refine"
    assert plan.lower_bound <= 1_280_346 and plan.cost <= 1_282_321  # by `full`, and by `coarse`


@pytest.mark.parametrize("solver", Thresholds().dual[1:], ids=lambda solver: solver.name)
def test_each_dual_solver_alone_proves_what_the_lp_cannot(two_engines, solver):
    found = searched(two_engines, [1, 0, 0], mir_share=None, dual=(solver,))
    assert f"strengthen by {solver.name}" in [action.name for action in found.actions]
    assert 0.99 * found.cost <= found.bound <= 110 + 2 * HOURS + 1e-6
