"""Rows and states that span the horizon, against the whole model in HiGHS."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from tests.method.refine.farm import farm
from tests.method.test_own_model import lamp
from tests.method.workshop import check_in_pyomo
from tests.support import check_path, proven_by, run_routine, solve_here
from twolevel.method.budget import Budget
from twolevel.method.coarse import dive
from twolevel.method.compile.compiler import compile_model
from twolevel.method.design.cuts import Box, Cut
from twolevel.method.model.declaration import TwoStageModel
from twolevel.method.refine.actions import evaluating
from twolevel.method.refine.blocks import Partition
from twolevel.method.refine.solvers import PRIMAL
from twolevel.method.refine.solvers.interface import Subproblem
from twolevel.method.refine.solvers.pieces import Pieces
from twolevel.method.runtime import Runtime
from twolevel.method.solver.highs import Limits, LinearProgram, branch_and_bound
from twolevel.method.tighten.big_m import strengthened


@pytest.mark.parametrize("seed", range(12))
def test_plan_and_bound_bracket_the_optimum(seed):
    model = farm(seed, n=24)
    whole = solve_here(model, method="full", gap=1e-3)
    found = solve_here(model, gap=(0.08, 0.03)[seed % 2])
    check_in_pyomo(model, found)
    check_path(found)
    assert found.objective >= whole.bound * (1 - 1e-6)
    assert max(step.bound or 0 for step in found.record.history) <= whole.objective * (1 + 1e-6)


def test_a_seasonal_store_keeps_its_blocks_apart(monkeypatch):
    monkeypatch.setattr(Partition, "coarser", lambda *_: pytest.fail("the blocks were merged"))
    found = solve_here(farm(3, {"seasonal", "opening"}), gap=0.08, coarse_start=False)
    assert proven_by(found) == "refine"
    assert np.ptp(found.value("level")[5::6]) > 20  # it carries water from block to block


@pytest.mark.parametrize("cap", ["cap", "half_caps"])
def test_a_cap_keeps_its_blocks_apart(monkeypatch, cap):
    monkeypatch.setattr(Partition, "coarser", lambda *_: pytest.fail("the blocks were merged"))
    model = farm(2, {cap})
    assert len(Partition.of(compile_model(model)).blocks) == 10
    found = solve_here(model, gap=0.2)
    check_in_pyomo(model, found)
    assert proven_by(found) == "refine"
    assert found.value("trucked").any()  # the cap binds
    assert not any("total" in name for name in found.values)


def test_the_coarse_start_copes_with_an_opening_level_and_a_closing_condition():
    found = solve_here(farm(3, {"seasonal", "opening"}), gap=0.5)
    assert "coarse" in [stage.name for stage in found.record.stages]
    assert not found.record.notes


def only_block(model, design, **more):
    problem = compile_model(model)
    partition = Partition.of(problem).coarser(100)
    (block,) = partition.blocks
    job = Subproblem(block, np.array(design), np.zeros(len(block.columns)), **more)
    return problem, job


@pytest.mark.parametrize("seed", range(3))
def test_pieces_strengthen_a_long_blocks_cut_for_every_size_in_the_box(seed):
    box = Box(np.array([1.0, 0]), np.array([1.0, 200]))
    problem, job = only_block(farm(seed, {"min_up"}, n=36), [1.0, 3], box=box)
    (result,) = Pieces("pieces", Limits(), days=2).solve([job], Runtime())
    assert result.cut.gain > 0
    for pond in (0, 3, 40):
        design = np.array([1.0, pond])
        fixed = problem.program.with_fixed(problem.design_columns, design)
        best = branch_and_bound(fixed, Limits(nodes=1), Budget()).x
        running = fixed.objective(best) - fixed.cost[:2] @ design
        assert result.cut.at(design) + result.cut.gain <= running + 1e-6


def test_the_rolling_horizon_plans_where_rounding_cannot():
    """The pump fills 10 or nothing, every period needs 3, and the pond holds 12."""

    def build(periods):
        m = pyo.ConcreteModel()
        m.pond = pyo.Var(bounds=(0, 12))
        m.on, m.level = pyo.Var(periods, domain=pyo.Binary), pyo.Var(periods, bounds=(0, None))
        m.room = pyo.Constraint(periods, rule=lambda m, t: m.level[t] <= m.pond)

        @m.Constraint(periods)
        def balance(m, t):
            return m.level[t] == (m.level[t - 1] if t else 0) + 10 * m.on[t] - 3

        m.cost = pyo.Objective(expr=0.01 * m.pond + sum(m.on.values()))
        return m

    model = TwoStageModel(build, 400, design=["pond"], on_off=["on"], state=["level"])
    _, job = only_block(model, [12.0])
    assert run_routine(PRIMAL[0], job).x is None
    assert [run_routine(solver, job).cost for solver in PRIMAL[2:]] == approx([120, 120])


def test_the_best_design_gets_a_plan_before_time_runs_out(monkeypatch):
    """Time passes only as designs are relaxed, and runs out with the sixth."""
    relaxed, relax = [], evaluating.evaluate
    monkeypatch.setattr(evaluating, "evaluate", lambda *step: relaxed.append(relax(*step)))
    monkeypatch.setattr(Budget, "remaining", property(lambda _: (90, 30, 0)[len(relaxed) // 3]))
    found = solve_here(replace(farm(1, set()), block_starts=[0]), gap=0.001, coarse_start=False)
    assert len(relaxed) == 6
    assert found.design["pond"] < 100  # where the search began


@pytest.mark.parametrize("seed", range(4))
def test_stronger_rows_raise_the_lp_and_lose_no_plan(seed):
    problem = compile_model(replace(farm(seed, {"big_m", "opening"}), block_starts=[0, 30]))
    strong = strengthened(problem).program
    weak_lp, strong_lp = (LinearProgram(p, Budget()) for p in (problem.program, strong))
    assert weak_lp.solve() and strong_lp.solve()
    assert strong_lp.objective > 1.05 * weak_lp.objective
    rng, whole = np.random.default_rng(seed), np.flatnonzero(problem.program.integer)
    for _ in range(8):
        counts = np.append(2, rng.integers(0, 2, len(whole) - 1)).astype(float)
        plan = replace(
            problem.program.with_fixed(whole, counts), cost=rng.uniform(0, 1, len(strong.cost))
        )
        assert strong.accepts(branch_and_bound(plan, Limits(), Budget()).x)


def test_a_small_model_goes_to_highs_whole():
    found = solve_here(farm(0, {"seasonal"}), taken_apart=False)
    assert [stage.name for stage in found.record.stages] == ["full"]
    assert found.status == "within_gap"


def test_a_coarse_start_that_fails_says_so():
    found = solve_here(lamp(profile_length=24))
    assert "The coarse start found no design (no block" in found.record.notes[0]


def test_the_dive_stops_at_a_cut_that_does_not_move_the_master(monkeypatch):
    tried = []

    def too_slight(problem, coarse, design):
        tried.append(design)
        return Cut(range(0), 1e-12, np.zeros(len(design)))

    monkeypatch.setattr(dive, "_relax", too_slight)
    assert proven_by(solve_here(farm(0, {"big_m"}), gap=0.1)) == "refine"
    assert len(tried) <= 10


def test_a_bound_that_stands_for_plenty_sets_no_penalty():
    model = farm(2, {"cap", "plenty"})
    found, whole = solve_here(model, gap=0.08), solve_here(model, method="full", gap=0.02)
    assert found.record.stages[-1].name == "refine"
    assert max(step.bound or 0 for step in found.record.history) <= whole.objective
