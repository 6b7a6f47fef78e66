"""Refinement over horizons of many blocks."""

from dataclasses import replace

import numpy as np
import pytest

from tests.method.workshop import check_in_pyomo, workshop
from tests.support import plan_here, random_instance, run_routine, solve_here
from twolevel import load_study
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.study.instance import read_instance
from twolevel.method.budget import Budget
from twolevel.method.compile.compiler import compile_model
from twolevel.method.journal import Journal
from twolevel.method.methods import run_method
from twolevel.method.refine.blocks import Partition
from twolevel.method.refine.solvers.interface import Subproblem
from twolevel.method.refine.solvers.lp import LP
from twolevel.method.runtime import Runtime
from twolevel.method.settings import Settings
from twolevel.method.solver.highs import LinearProgram


@pytest.mark.parametrize("seed", range(6))
def test_cuts_hold_at_any_multipliers_and_for_every_design(seed):
    problem = compile_model(declare(random_instance(seed)))
    full, rng, design = problem.program, np.random.default_rng(seed), problem.design_columns
    partition = Partition.of(problem)
    assert len(partition.blocks) == 2

    def random_design():
        return rng.integers(full.lower[design], full.upper[design] + 1).astype(float)

    for made_at in (full.upper[design], random_design(), random_design()):
        prices = partition.multipliers(rng.normal(0, 20, len(full.row_lower)))
        jobs = map(Subproblem, partition.blocks, [made_at] * 2, prices)
        cuts = [run_routine(LP, job).cut for job in jobs]
        for y in (full.upper[design], *(random_design() for _ in range(5))):
            lp = LinearProgram(full.with_fixed(design, y), Budget())
            if not lp.solve():
                continue
            assert all(cut.at(y) <= 1e-6 for cut in cuts if not cut.blocks)
            if all(cut.blocks for cut in cuts):
                bound = full.offset + full.cost[design] @ y + sum(cut.at(y) for cut in cuts)
                assert bound <= lp.objective * (1 + 1e-7)


def test_a_long_horizon_settles_its_design_on_a_sample_first():
    model = workshop(1, set())
    long = replace(model, periods=200, profile_length=2, block_starts=range(0, 200, 6))
    solution = solve_here(long, gap=0.1)
    check_in_pyomo(long, solution)
    assert [stage.name for stage in solution.record.stages][:4] == [
        "windows",
        "coarse",
        "sample",
        "refine",
    ]
    assert solution.bound <= solve_here(long, method="coarse", gap=0.2).objective
    assert solution.gap <= 0.1


def test_hundreds_of_small_units_are_not_enumerated():
    small = {"max_units": 400, "unit_cost": 66.0, "capacity_kwh": 0.22}
    changes = {f"equipment.batt.{key}": value for key, value in small.items()}
    small = {"max_units": 400, "unit_cost": 17.6, "capacity_kwh": 0.88}
    changes |= {f"equipment.stor.{key}": value for key, value in small.items()}
    plan = plan_here(read_instance(load_study("restaurant", {"site.days": 40, **changes})))
    assert plan.gap <= 0.01
    assert len(plan.record.alternatives) < 40


def test_the_same_study_and_seed_give_the_same_plan():
    instance = read_instance(load_study("retail", {"site.days": 45}))
    first, second = plan_here(instance, seed=3), plan_here(instance, seed=3)
    assert (first.design, first.lower_bound) == (second.design, second.lower_bound)
    for name, values in first.schedule.columns().items():
        assert np.array_equal(values, second.schedule.columns()[name])


def test_a_run_that_is_stopped_keeps_a_true_plan_and_can_go_on_from_it():
    problem = compile_model(declare(read_instance(load_study("retail", {"site.days": 45}))))
    stopped = Journal(problem)
    run_method(
        problem, Settings(), Runtime(Budget(None, lambda: stopped.findings.x is not None)), stopped
    )
    early = stopped.findings
    assert problem.program.accepts(early.x)
    assert early.bound < 0.99 * early.cost

    resumed = Journal(problem)
    with resumed.stage("resume"):
        resumed.offer(early.x)
        resumed.update(proof=early.proof)
    run_method(problem, Settings(), Runtime(), resumed)
    assert [stage.name for stage in resumed.findings.stages] == ["resume", "refine"]
    assert early.bound <= resumed.findings.bound <= resumed.findings.cost <= early.cost
    assert resumed.findings.bound >= 0.99 * resumed.findings.cost
