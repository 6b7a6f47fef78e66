"""What stands between a fault in the machinery and a wrong answer."""

from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse

from tests.method.test_own_model import lamp, tiered
from tests.support import random_instance, solve_here
from twolevel import InputError, NoPlanError, Settings, TwoStageModel
from twolevel.cogen.model.declaration import declare
from twolevel.method.compile import compiler
from twolevel.method.compile.compiler import compile_model
from twolevel.method.journal import Findings
from twolevel.method.solution import conclude


def test_no_row_is_lost_where_scipy_keeps_explicit_zeros(monkeypatch):
    """As `maximum(0)` did before SciPy 1.16, so that 0 · inf made a NaN."""

    def keeping_zeros(pick):
        return lambda a, b: sparse.csr_array((pick(a.data, b), a.indices, a.indptr), a.shape)

    monkeypatch.setattr(sparse.csr_array, "maximum", keeping_zeros(np.maximum))
    monkeypatch.setattr(sparse.csr_array, "minimum", keeping_zeros(np.minimum))
    assert solve_here(tiered(), gap=0).objective == pytest.approx(170)


@pytest.mark.parametrize(("model", "row"), [(lamp(), "needed"), (tiered(), "need")])
def test_a_plan_is_judged_by_the_modellers_own_rows(monkeypatch, model, row):
    def losing_a_family(problem, sort=compiler._sort_rows):
        lost = [label.name for label in problem.row_families].index(row)
        kept = np.flatnonzero(problem.row_family != lost)
        rows = {key: getattr(problem, key)[kept] for key in ("row_family", "row_period")}
        return sort(replace(problem, program=problem.program.with_rows(kept), **rows))

    monkeypatch.setattr(compiler, "_sort_rows", losing_a_family)
    with pytest.raises(NoPlanError, match=rf"against the Pyomo model: '{row}\[\d\]' is broken"):
        solve_here(model)


def test_a_plan_is_priced_by_the_modellers_own_objective(monkeypatch):
    def halving_costs(problem, sort=compiler._sort_rows):
        return sort(
            replace(problem, program=replace(problem.program, cost=problem.program.cost / 2))
        )

    monkeypatch.setattr(compiler, "_sort_rows", halving_costs)
    with pytest.raises(NoPlanError, match=r"'cost' is 9, and not 4\.5"):
        solve_here(lamp())


def buyer(price=lambda t: 1, floor=lambda t: None, top=lambda t: None, whole=lambda t: False):
    def build(periods, data):
        m = pyo.ConcreteModel()
        m.size = pyo.Var(domain=pyo.Integers, bounds=(0, 50))
        m.buy = pyo.Var(
            periods,
            bounds=lambda _, t: (0, top(t)),
            domain=lambda _, t: pyo.Integers if whole(t) else pyo.Reals,
        )
        m.cap = pyo.Constraint(periods, rule=lambda m, t: m.buy[t] <= m.size)
        m.need = pyo.Constraint(periods, rule=lambda m, t: m.buy[t] >= data["load"][t])
        m.floor = pyo.Constraint(
            periods,
            rule=lambda m, t: pyo.Constraint.Skip if floor(t) is None else m.buy[t] >= floor(t),
        )
        m.cost = pyo.Objective(expr=10 * m.size + sum(price(t) * m.buy[t] for t in periods))
        return m

    return TwoStageModel(build, 2000, design=["size"], other=["buy"], series={"load": [5] * 2000})


@pytest.mark.parametrize(
    ("rule", "named"),
    [
        ({"price": lambda t: 3 if 8 <= t % 24 < 12 else 1}, "the objective 'cost' is not"),
        ({"price": lambda t: 1 + (t == 1234) / 1000}, "the objective 'cost' is not"),
        ({"floor": lambda t: 40 if t % 24 == 0 else None}, "'floor' is not"),
        ({"floor": lambda t: 40 if t == 0 else None}, "'floor' is not"),
        ({"floor": lambda t: 40 if t in {1999} else None}, "'floor' is not"),
        ({"floor": lambda t: None if t == 777 else 40}, "'floor' is not"),
        ({"floor": lambda t: 6 + (t == 777) * 1e-6}, "'floor' is not"),
        ({"top": lambda t: 4 if t == 1500 else 50}, "a bound of 'buy' is not"),
        ({"whole": lambda t: t == 3}, "the domain of 'buy' is not"),
        ({"floor": lambda t: np.ones(2000)[t]}, "'floor' fails for an arbitrary"),
        ({"price": lambda t: np.ones(2000)[t]}, "build fails for an arbitrary period .IndexError"),
    ],
)
def test_with_series_a_rule_that_looks_at_the_period_is_refused_by_name(rule, named):
    with pytest.raises(InputError, match=named):
        compile_model(buyer(**rule))


def test_with_series_the_check_passes_what_repeats_and_can_be_left_out():
    assert solve_here(buyer(floor=lambda t: 6)).objective == pytest.approx(60 + 6 * 2000)
    lengths = []

    def build(periods, data):
        lengths.append(len(periods))
        return buyer().build(periods, data)

    compile_model(replace(buyer(), build=build, check_series=False))
    assert max(lengths) == 3


@pytest.mark.parametrize("per_unit", [False, True])
def test_the_buildings_model_passes_the_check_that_it_skips(per_unit):
    declared = declare(random_instance(1, days=8, chance=1), per_unit)
    assert (
        compile_model(replace(declared, check_series=True)).digest == compile_model(declared).digest
    )


def stopped_at_once(model):
    return conclude(compile_model(model), Findings(), Settings())


def test_a_fallback_is_the_answer_until_there_is_a_cheaper_one():
    model = lamp(fallback={"lamps": 1, "lit": 1})
    solution = stopped_at_once(model)
    assert (solution.objective, solution.bound, solution.status) == (13, None, "feasible")
    assert [stage.name for stage in solution.record.stages] == ["fallback"]
    best = solve_here(model)
    assert best.objective == pytest.approx(9)
    assert not best.record.notes
    assert stopped_at_once(lamp(fallback=best.values)).objective == pytest.approx(9)


def test_a_fallbacks_shared_variables_take_their_cheapest_values():
    model = replace(tiered(), fallback={"pumps": 9, "water": [1, 2, 3, 8, 5]})
    assert stopped_at_once(model).objective == pytest.approx(100 + 90 + 19 + 2 * 7)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"lamps": 1}, "breaks 'needed' in period 1"),
        ({"lamps": 2, "lit": 1}, "breaks the bounds or the domain of 'lamps'"),
        ({"lamp": 1}, "'lamp', which is no variable"),
        ({"lit": [1, 1]}, "'lit' needs a finite number, or 8 of them"),
        ({"lamps": np.nan}, "'lamps' needs a finite number"),
    ],
)
def test_a_wrong_fallback_is_refused_by_name(values, message):
    with pytest.raises(InputError, match=message):
        compile_model(lamp(fallback=values))


def test_a_users_own_solves_with_other_threads_work_before_and_after_ours():
    def theirs(threads):
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", threads)
        highs.addConstr(highs.addIntegral(0, 9, 1) >= 1.5)
        assert highs.run() == highspy.HighsStatus.kOk

    highspy.Highs.resetGlobalScheduler(True)
    theirs(2)
    assert solve_here(lamp()).objective == pytest.approx(9)
    theirs(3)
