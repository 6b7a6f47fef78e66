"""Profiles by pricing, on small seeded problems."""

import numpy as np
import pytest

from tests.method.workshop import workshop
from tests.support import BILL_FEATURES, plan_here, random_instance, random_plant
from twolevel import Settings, load_study
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.study.instance import read_instance
from twolevel.method.budget import Budget
from twolevel.method.coarse import priced_windows as windows
from twolevel.method.coarse.coarsen import semi_coarse
from twolevel.method.coarse.local_rules import local_profiles
from twolevel.method.coarse.pricing import price, with_priced
from twolevel.method.coarse.windows import moving_horizon
from twolevel.method.compile.compiler import compile_model
from twolevel.method.journal import Journal
from twolevel.method.runtime import Runtime
from twolevel.method.solver.highs import Limits, LinearProgram, branch_and_bound
from twolevel.method.task import Task

MODELS = {
    "building": lambda seed: declare(random_instance(seed, days=3)),
    "plant": lambda seed: declare(random_plant(seed)),
    "bill": lambda seed: declare(random_plant(seed, features=BILL_FEATURES)),
    "workshop": lambda seed: workshop(seed, {"ranges", "peak"} if seed % 2 else set()),
}


@pytest.fixture(autouse=True)
def windows_of_a_day(monkeypatch):
    """So that they share peaks and levels, as the weeks of a month do."""
    monkeypatch.setattr(windows, "_DAYS", 1)


def relaxed_cost(problem, selection):
    lp = LinearProgram(semi_coarse(problem, selection).program, Budget())
    return lp.objective if lp.solve() else np.inf


@pytest.mark.parametrize("kind", MODELS)
def test_pricing_never_raises_the_lp_and_its_bound_is_below_the_optimum(kind):
    gains, bounds = [], []
    for seed in range(4):
        problem = compile_model(MODELS[kind](seed))
        task = Task(problem, Settings(windows=1), Runtime(), Journal(problem))
        pool = moving_horizon(problem, task.days, task.settings, task.runtime)
        near = task.days.neighbours(problem.whole_days, pool.days, 1)
        selection = local_profiles(problem, pool, near)
        with task.journal.stage("pricing"):
            priced = price(task, selection, np.round(pool.designs[0]))
        before, after = (
            relaxed_cost(problem, s) for s in (selection, with_priced(selection, priced))
        )
        assert after <= before + 1e-7 * abs(before)
        best = problem.program.objective(branch_and_bound(problem.program, Limits(), Budget()).x)
        assert priced.bound <= best + 1e-7 * abs(best)
        gains.append(after < before - 1e-4 * abs(after))
        bounds.append(priced.bound > best - 0.3 * abs(best))
    assert any(gains)
    assert any(bounds)


@pytest.mark.parametrize("kind", MODELS)
def test_the_windows_relax_the_model_at_any_prices(kind):
    for seed in range(4):
        problem, rng = compile_model(MODELS[kind](seed)), np.random.default_rng(seed)
        full, lp = problem.program, LinearProgram(problem.program, Budget())
        assert lp.solve()
        x, duals = lp.x, lp.row_duals
        for noise in (0, 0.2):
            jobs, rest = windows.priced_windows(
                problem, duals * rng.uniform(1 - noise, 1, len(duals))
            )
            design = x[problem.design_columns]
            parts = sum(job.block.program.objective(x[job.block.columns]) for job in jobs)
            cost = full.cost[: len(design)] @ design + full.offset + rest.at(design) + parts
            assert cost <= lp.objective + 1e-7 * abs(lp.objective)
            assert noise or problem.design_rows.size or cost == pytest.approx(lp.objective)


def test_the_coarse_methods_price_unless_told_otherwise():
    assert Settings(method="semi-coarse").profiles == "priced"
    assert Settings().profiles == "local"
    instance = read_instance(load_study("retail", {"site.days": 7}))
    priced, local = (
        plan_here(instance, method="coarse", **more) for more in ({}, {"profiles": "local"})
    )
    assert local.lower_bound is None
    assert priced.lower_bound < priced.cost < local.cost


@pytest.mark.parametrize("warm", [True, False])
def test_only_a_warm_start_begins_with_the_rows_that_pricing_found(warm):
    instance = read_instance(load_study("retail", {"site.days": 3}))
    record = plan_here(instance, method="coarse", warm_start=warm).record
    assert (record.iterates[0].rows > dict(record.sizes)["coarse"].rows) == warm


def test_a_window_that_its_prices_make_unbounded_leaves_the_others_their_profiles():
    problem = compile_model(workshop(4))
    task = Task(problem, Settings(), Runtime(), Journal(problem))
    pool = moving_horizon(problem, task.days, task.settings, task.runtime)
    near = task.days.neighbours(problem.whole_days, pool.days, 1)
    with task.journal.stage("pricing"):
        priced = price(task, local_profiles(problem, pool, near), np.round(pool.designs[0]))
    assert priced.bound == -np.inf
    assert len(priced.days)


def test_with_a_time_limit_there_is_a_plan_before_the_first_prices():
    instance = read_instance(load_study("retail", {"site.days": 7}))
    first = plan_here(instance, method="coarse", time_limit=600).record.history[0]
    assert (first.stage, first.bound) == ("pricing", None)
