"""The paper's propositions, on small seeded problems."""

import numpy as np
import pytest

from tests.method.workshop import workshop
from tests.support import random_instance
from twolevel.cogen.model.declaration import declare
from twolevel.method.budget import Budget
from twolevel.method.coarse.coarsen import semi_coarse
from twolevel.method.coarse.cut_loop import CoarseModel, lp_phase, milp_phase
from twolevel.method.coarse.daily import ByBlocks, Daily
from twolevel.method.coarse.dive import dive
from twolevel.method.coarse.local_rules import local_profiles
from twolevel.method.coarse.profiles import Profiles, bundles
from twolevel.method.coarse.windows import moving_horizon
from twolevel.method.compile.compiler import compile_model
from twolevel.method.journal import Journal
from twolevel.method.model.days import Days
from twolevel.method.model.declaration import Role
from twolevel.method.model.naming import Label
from twolevel.method.runtime import Runtime
from twolevel.method.settings import Settings
from twolevel.method.solver.highs import Limits, LinearProgram, branch_and_bound
from twolevel.method.task import Task


def exactly(program):
    return branch_and_bound(program, Limits(), Budget()).x


@pytest.fixture(scope="module", params=range(8))
def problem(request):
    seed = request.param
    if seed % 2:
        return compile_model(workshop(seed, {"ranges", "peak"} if seed % 4 == 1 else set()))
    return compile_model(declare(random_instance(seed, days=2)))


@pytest.fixture(scope="module")
def optimum(problem):
    return exactly(problem.program)


@pytest.fixture(scope="module")
def semi(problem):
    pool = moving_horizon(problem, Days(problem), Settings(windows=0), Runtime())
    neighbours = Days(problem).neighbours(problem.whole_days, pool.days, 2)
    return semi_coarse(problem, local_profiles(problem, pool, neighbours))


@pytest.fixture(scope="module")
def semi_optimum(semi):
    return exactly(semi.program)


def test_a_semi_coarse_solution_is_feasible_and_no_cheaper(problem, optimum, semi, semi_optimum):
    x = semi.expand(semi_optimum)
    assert problem.program.accepts(x)
    assert problem.program.objective(x) == pytest.approx(semi.program.objective(semi_optimum))
    assert problem.program.objective(x) >= problem.program.objective(optimum) * (1 - 1e-7)


def test_with_the_optimal_profiles_the_two_models_agree(problem, optimum):
    days = problem.whole_days
    rounded = np.where(problem.program.integer, np.round(optimum), optimum)
    values = problem.by_period(rounded)[:, problem.periods_of(days)].transpose(1, 0, 2)
    groups = bundles(problem) + [(f,) for f in problem.with_role(Role.STATE, Role.OTHER)]
    semi = semi_coarse(problem, [Profiles.daily(g, days, values[:, g]) for g in groups])
    best = semi.program.objective(exactly(semi.program))
    assert best == pytest.approx(problem.program.objective(optimum), rel=1e-6)


def test_the_coarse_model_is_a_smaller_relaxation(semi, semi_optimum):
    coarse = semi.coarse()
    assert coarse.size.rows < semi.program.size.rows
    assert coarse.accepts(semi_optimum, tolerance=1e-3)


@pytest.mark.parametrize("start", ["cold", "warm", "dive"])
def test_algorithm_1_ends_at_the_semi_coarse_optimum(problem, semi, semi_optimum, start):
    journal, found = Journal(problem), []
    coarse = CoarseModel(semi, True, Budget(), journal, found.append)
    if start == "warm":
        relaxed = LinearProgram(semi.program, Budget())
        assert relaxed.solve()
        assert semi.program.objective(lp_phase(coarse)) == pytest.approx(relaxed.objective)
    largest = problem.program.upper[problem.design_columns]
    if start != "dive" or not dive(problem, coarse, largest, 0, Budget()):
        milp_phase(coarse, gap=0)
    assert coarse.best_cost == pytest.approx(semi.program.objective(semi_optimum), rel=1e-6)
    assert problem.program.accepts(found[-1])
    rows = [iterate.rows for iterate in journal.findings.iterates]
    assert rows == sorted(rows)
    assert rows[0] == semi.coarse().size.rows
    assert (start == "cold") == all(it.phase == "milp" for it in journal.findings.iterates)


def test_with_the_rows_that_had_a_price_the_loop_starts_nearer_to_the_same_optimum(problem, semi):
    cold, warm = (CoarseModel(semi, True, Budget(), Journal(problem), [].append) for _ in range(2))
    unaided = semi.program.objective(cold.solve_relaxation())
    optimum = semi.program.objective(lp_phase(cold))
    warm.add_from_full(cold.binding_rows())
    assert unaided < semi.program.objective(warm.solve_relaxation())
    assert semi.program.objective(lp_phase(warm)) == pytest.approx(optimum)


def test_laid_out_by_days_the_model_keeps_its_optimum(problem, semi, semi_optimum):
    daily = Daily(problem, semi)
    program = daily.problem(semi.program, semi.row_day).program
    assert program.accepts(daily.point(semi_optimum), tolerance=1e-3)
    x = exactly(program)[daily.place]
    assert semi.program.objective(x) == pytest.approx(semi.program.objective(semi_optimum))


@pytest.mark.parametrize("aggregated", [True, False])
def test_solved_by_blocks_it_ends_there_too(problem, semi, semi_optimum, aggregated):
    task = Task(problem, Settings(gap=1e-3), Runtime(), Journal(problem))
    blocks = ByBlocks(task, Daily(problem, semi), problem.program.lower[problem.design_columns])
    coarse = CoarseModel(semi, aggregated, Budget(), task.journal, lambda _: None, blocks)
    assert semi.program.accepts(milp_phase(coarse, gap=1e-3))
    least = semi.program.objective(semi_optimum)
    assert least * (1 - 1e-6) <= coarse.best_cost <= least / (1 - 1e-3)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_window_profiles_are_valid(seed, exact):
    model = workshop(seed, {"ranges"})
    problem = compile_model(model)
    settings = Settings(windows=0, window_days=3, exact_windows=exact, profiles="paper")
    pool = moving_horizon(problem, Days(problem), settings, Runtime())
    assert pool.days.tolist() == problem.whole_days.tolist()  # the last window keeps all its days
    assert pool.values.min() >= 0

    built, labels = model.build(range(model.periods)), [f.label for f in problem.families]
    for machine in (0, 1):
        on, made = (pool.values[:, labels.index(Label(n, (machine,)))] for n in ("on", "made"))
        assert np.array_equal(on, np.round(on))
        for on_day, made_day in zip(on, made, strict=True):
            for t, (count, output) in enumerate(zip(on_day, made_day, strict=True)):
                built.on[machine, t].value, built.made[machine, t].value = count, output
                assert built.least[machine, t].slack() > -1e-6
                assert built.most[machine, t].slack() > -1e-6
    stock = pool.values[:, labels.index(Label("stock"))]
    assert np.all(stock <= 4 * pool.designs[:, 2:] + 1e-6)
