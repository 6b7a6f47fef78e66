"""Models that users declare: every feature against the monolithic optimum, and every refusal."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from tests.method.workshop import FEATURES, check_in_pyomo, workshop
from tests.support import solve_here
from twolevel import InfeasibleError, InputError, NoPlanError, TwoStageModel
from twolevel.method.budget import Budget
from twolevel.method.compile.compiler import compile_model
from twolevel.method.design.cuts import Cut
from twolevel.method.design.master import Master
from twolevel.method.refine.blocks import Partition

CASES = [(seed, {feature}) for seed, feature in enumerate(FEATURES)]
CASES += [(20, {"scarce", "continuous"}), (21, {"maximise", "equality", "quota", "open_ended"})]


@pytest.mark.parametrize(("seed", "features"), CASES, ids=["+".join(sorted(f)) for _, f in CASES])
def test_solution_and_bound_bracket_the_monolithic_optimum(seed, features):
    model, sign = workshop(seed, features), -1 if "maximise" in features else 1
    optimum = sign * solve_here(model, method="full", gap=0).objective
    noise = 1e-6 * abs(optimum)

    refined = solve_here(model, gap=(0.03, 0.003)[seed % 2])
    check_in_pyomo(model, refined)
    assert refined.status == "within_gap"
    assert sign * refined.objective >= optimum - noise
    bounds = [step.bound for step in refined.record.history if step.bound is not None]
    assert max(sign * bound for bound in bounds) <= optimum + noise

    coarse = solve_here(model, method="coarse", gap=0.05)
    check_in_pyomo(model, coarse)
    assert sign * coarse.objective >= optimum - noise
    assert coarse.bound is None or sign * coarse.bound <= optimum + noise


@pytest.mark.parametrize(
    ("feature", "whole"), [("quota", False), ("annual_cap", False), ("peak", True)]
)
def test_blocks_are_joined_where_something_spans_them(feature, whole):
    problem = compile_model(workshop(3, {feature}))
    assert len(problem.block_edges) > 2
    expected = [0, problem.periods] if whole else problem.block_edges.tolist()
    assert Partition.of(problem).edges.tolist() == expected


def lamp(change=lambda m: None, periods=8, **declared):
    """One lamp at 5, lit in odd periods at 1 a period: the optimum is 5 + 4 = 9."""

    def build(periods):
        m = pyo.ConcreteModel()
        m.lamps = pyo.Var(domain=pyo.Binary)
        m.lit = pyo.Var(periods, domain=pyo.Binary)
        m.owned = pyo.Constraint(periods, rule=lambda m, t: m.lit[t] <= m.lamps)
        m.needed = pyo.Constraint(periods, rule=lambda m, t: m.lit[t] >= t % 2)
        m.cost = pyo.Objective(expr=5 * m.lamps + sum(m.lit.values()))
        change(m)
        return m

    declared = {"design": ["lamps"], "on_off": ["lit"], "profile_length": 2} | declared
    return TwoStageModel(build, periods, **declared)


@pytest.mark.parametrize("method", ["refined", "coarse", "semi-coarse", "full"])
def test_a_hand_solved_model(method):
    solution = solve_here(lamp(), method=method)
    assert solution.objective == pytest.approx(9)
    assert solution.design == {"lamps": 1}
    assert solution.value("lit").tolist() == [0, 1] * 4
    assert solution.value("lit", 3) == 1
    with pytest.raises(InputError, match="outside the horizon"):
        solution.value("lit", 8)
    with pytest.raises(InputError, match="no variable 'dark'"):
        solution.value("dark")


def test_a_horizon_shorter_than_a_profile():
    assert solve_here(lamp(profile_length=24)).objective == pytest.approx(9)


def add(name, component):
    return lambda m: m.add_component(name, component(m))


def with_spare(m):
    m.spare = pyo.Var(bounds=(0, 1))
    m.odd = pyo.Constraint(expr=m.spare <= m.lamps)


def with_unset_price(m):
    m.price = pyo.Param(mutable=True)
    m.cost.expr += m.price * m.lamps


def with_gain(m):
    m.gain = pyo.Var()
    m.cost.expr += m.gain


@pytest.mark.parametrize(
    ("change", "declared", "message"),
    [
        (
            add("odd", lambda m: pyo.Constraint(expr=m.lit[0] * m.lamps <= 1)),
            {},
            "'odd'.*nonlinear",
        ),
        (add("odd", lambda m: pyo.Constraint(expr=pyo.exp(m.lamps) <= 3)), {}, "'odd'.*nonlinear"),
        (add("odd", lambda m: pyo.Constraint(expr=np.nan * m.lamps <= 1)), {}, "'odd'.*finite"),
        (add("odd", lambda m: pyo.SOSConstraint(var=m.lit, sos=1)), {}, "'odd' is a SOSConstraint"),
        (add("odd", lambda m: pyo.Objective(expr=m.lamps)), {}, "one active objective, and has 2"),
        (with_spare, {}, "'odd' uses 'spare', which is not declared"),
        (with_spare, {"other": ["spare"]}, "'spare'.*none of its indices is the period"),
        (with_spare, {"on_off": ["lit", "spare"]}, "'spare'.*not integer"),
        (with_gain, {"design": ["lamps", "gain"]}, "'gain' needs a lower and an upper bound"),
        (with_gain, {"shared": ["gain"]}, "unbounded"),
        (lambda m: None, {"other": ["missing"]}, "'missing'.*no such variable"),
        (lambda m: None, {"other": ["lit[1]"]}, "declare the whole of it"),
        (with_unset_price, {}, "'cost' cannot be evaluated"),
        (lambda m: None, {"other": ["lit"]}, "'lit' is declared as both"),
        (lambda m: None, {"design": "lamps"}, "design takes a list"),
        (lambda m: None, {"switched": {"watts": "lamps"}}, "'lamps', which is not in on_off"),
        (lambda m: None, {"block_starts": [2, 4]}, "block_starts must start at 0"),
        (lambda m: None, {"profile_length": 0}, "profile_length"),
        (lambda m: None, {"series": {"need": [1, 2]}}, "'need' needs 8 finite numbers"),
    ],
)
def test_a_wrong_model_is_refused_by_name(change, declared, message):
    with pytest.raises(InputError, match=message):
        solve_here(lamp(change, **declared))


@pytest.mark.parametrize("method", ["refined", "full"])
def test_an_infeasible_model_is_called_so(method):
    with pytest.raises(InfeasibleError):
        solve_here(lamp(lambda m: m.lamps.setub(0)), method=method)


def test_profiles_that_allow_no_solution_are_named():
    """Each of four days needs its own pattern, and the paper's rule keeps three."""

    def one_period_a_day(m):
        m.del_component(m.needed)
        m.needed = pyo.Constraint(list(m.lit), rule=lambda m, t: m.lit[t] == int(t % 4 == t // 4))

    model = lamp(one_period_a_day, periods=16, profile_length=4)
    with pytest.raises(NoPlanError, match=r"profiles of 'lit' cannot meet .*'needed'"):
        solve_here(model, method="coarse", profiles="paper")
    assert solve_here(model, profiles="paper").objective == pytest.approx(9)


def tiered(change=lambda m, periods, data: None):
    """Water at 1, and 2 more for what a block uses above its allowance of 3 a period."""

    def build(periods, data):
        m = pyo.ConcreteModel()
        m.pumps = pyo.Var(domain=pyo.Integers, bounds=(0, 9))
        m.water, m.excess = pyo.Var(periods, bounds=(0, None)), pyo.Var(bounds=(0, None))
        m.need = pyo.Constraint(periods, rule=lambda m, t: m.water[t] >= data["need"][t])
        m.lift = pyo.Constraint(periods, rule=lambda m, t: m.water[t] <= data["head"][t] * m.pumps)
        allowance = sum(3 * data["one"][t] for t in periods)
        m.tier = pyo.Constraint(expr=sum(m.water.values()) <= allowance + m.excess)
        m.cost = pyo.Objective(expr=100 + 10 * m.pumps + sum(m.water.values()) + 2 * m.excess)
        change(m, periods, data)
        return m

    series = {"need": [1, 2, 3, 8, 4], "head": [1, 1, 1, 2, 4], "one": np.ones(5)}
    roles = {"design": ["pumps"], "other": ["water"], "shared": ["excess"]}
    return TwoStageModel(build, 5, **roles, series=series, block_starts=[0, 3], profile_length=1)


def test_series_repeat_one_period_and_sum_the_rest_over_each_block():
    """Four pumps, 18 of water, and 12 - 6 in excess. One allowance in all would give 164."""
    solution = solve_here(tiered(), gap=0)
    assert solution.objective == pytest.approx(100 + 40 + 18 + 2 * 6)
    assert [solution.value("excess", block) for block in (0, 1)] == pytest.approx([0, 6])
    assert solve_here(replace(tiered(), block_starts=[0]), gap=0).objective == pytest.approx(164)


def first_row(m, periods, data):
    m.start = pyo.Constraint(expr=m.water[periods[0]] >= 1)


def listed_rows(m, periods, data):
    m.listed = pyo.ConstraintList()
    for t in periods:
        m.listed.add(m.water[t] >= data["head"][t])


def by_length(m, periods, data):
    m.quota = pyo.Constraint(expr=sum(m.water.values()) >= 3 * len(periods))


def annualised(m, periods, data):
    m.cost.expr += 8760 / len(periods) * sum(m.water.values())


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (first_row, "'start'"),
        (listed_rows, "'listed'"),
        (by_length, "'quota'"),
        (annualised, "the objective 'cost'"),
        (lambda m, periods, data: m.water[periods[0]].setlb(7), "a bound of 'water'"),
    ],
)
def test_series_refuse_a_model_that_is_not_one_period_repeated(change, name):
    with pytest.raises(InputError, match=f"{name} is not the same in every period"):
        compile_model(tiered(change))


def test_series_take_a_row_whose_period_comes_first():
    """At least 5 a period: 28 of water, and 6 + 7 in excess. As a block's sum it would not bind."""

    def floor(m, periods, data):
        m.floor = pyo.Constraint(periods, ["a"], rule=lambda m, t, _: m.water[t] >= 5)

    assert solve_here(tiered(floor), gap=0).objective == pytest.approx(100 + 50 + 28 + 2 * 13)


def test_a_cap_on_each_blocks_peak_keeps_the_blocks_apart():
    def peaks(m):
        m.peak = pyo.Var([0, 1], bounds=(0, None))
        m.top = pyo.Constraint(list(m.lit), rule=lambda m, t: m.lit[t] <= m.peak[t // 8])
        m.cap = pyo.Constraint([0, 1], rule=lambda m, k: m.peak[k] <= m.lamps)

    model = lamp(peaks, periods=16, shared=["peak"], block_starts=[0, 8])
    assert Partition.of(compile_model(model)).edges.tolist() == [0, 8, 16]


def test_a_huge_penalty_at_the_first_design_does_not_spoil_the_bound():
    """The first cut is of order 1e12, and the optimum is 5 + 4."""
    problem = compile_model(lamp())
    master = Master(problem, np.zeros(1), Budget())
    master.add(Cut(range(1), 3e12, np.array([-3e12])))
    master.add(Cut(range(1), 6.0, np.array([-2.0])))
    assert master.lowest().bound == pytest.approx(9, rel=1e-6)
