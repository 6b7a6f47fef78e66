"""The selection rules, and what is added when they allow no solution."""

import numpy as np
import pytest

from tests.support import plan_here
from twolevel import load_study
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.study.instance import read_instance
from twolevel.method.coarse.paper_rules import (
    extremes,
    medoids,
    most_frequent,
    paper_profiles,
    uniform_sample,
)
from twolevel.method.coarse.windows import moving_horizon, pool_key
from twolevel.method.compile.compiler import compile_model
from twolevel.method.model.days import Days
from twolevel.method.runtime import Runtime
from twolevel.method.settings import Settings


def restaurant(days, **changes):
    return read_instance(load_study("restaurant", {"site.days": days, **changes}))


def test_most_frequent_patterns_leave_out_all_off():
    patterns = np.array([[0, 0]] * 5 + [[1, 0]] * 2 + [[1, 1]] * 3 + [[0, 1]], dtype=float)
    assert most_frequent(patterns, 2).tolist() == [[1, 1], [1, 0]]


def test_extremes_go_by_the_sum_of_absolute_values():
    assert extremes(np.array([[2.0, 2], [-9, 1], [1, 0], [3, 3]])).tolist() == [1, 2]


def test_a_uniform_sample_spreads_over_the_horizon():
    assert uniform_sample(np.zeros((364, 24)), 4).tolist() == [0, 91, 182, 273]


def test_medoids_are_the_members_nearest_to_the_centres():
    profiles = np.array([[0.0], [1], [2.1], [50], [52], [53]])
    assert medoids(profiles, 2, seed=0).tolist() == [1, 4]


@pytest.mark.parametrize("k_means", [True, False])
def test_the_papers_rules_offer_every_day_the_same_few_profiles(k_means):
    problem = compile_model(declare(restaurant(10)))
    pool = moving_horizon(problem, Days(problem), Settings(windows=0, profiles="paper"), Runtime())
    for profiles in paper_profiles(problem, pool, k_means, seed=0):
        first, last = (profiles.values[profiles.days == day] for day in (0, 9))
        assert np.array_equal(first, last)
        assert profiles.convex
        assert len(first) <= 6
        snapshots = pool.values[:, profiles.families]
        assert all((snapshots == profile).all(axis=(1, 2)).any() for profile in first)


@pytest.mark.parametrize("rule", ["paper", "paper-sampled"])
def test_the_papers_rules_say_what_feasibility_added(rule):
    plan = plan_here(restaurant(14), method="coarse", profiles=rule, gap=0.1)
    assert any("got a profile that covers the peak" in note for note in plan.record.notes)
    assert not any("went without" in note for note in plan.record.notes)


def test_a_sample_of_days_has_the_peaks_and_stands_for_the_horizon():
    instance = restaurant(120)
    problem = compile_model(declare(instance))
    sample = Days(problem).typical(6)
    peaks = {instance.loads.heat_kw.argmax() // 24, instance.loads.electricity_kw.argmax() // 24}
    assert peaks <= set(Days(problem).hardest) <= set(sample.days)
    assert sample.weights.sum() == pytest.approx(120)
    daily = instance.loads.electricity_kw.reshape(-1, 24).sum(axis=1)
    assert sample.weights @ daily[sample.days] == pytest.approx(daily.sum(), rel=0.05)


def test_a_pool_is_keyed_by_what_it_is_made_from():
    def key(changes=None, **settings):
        problem = compile_model(declare(restaurant(3, **(changes or {}))))
        return pool_key(problem, Settings(**settings))

    assert key() == key(method="coarse", gap=0.2, time_limit=5)
    others = [key({"tariff.gas_per_kwh": 0.05}), key({"site.seed": 1}), key(window_days=3)]
    others += [key(profiles="paper"), key(exact_windows=True), key(windows=0), key(seed=1)]
    assert len({key(), *others}) == 8


def test_a_long_horizon_is_repaired_once_before_the_loop():
    plan = plan_here(restaurant(70), method="coarse", profiles="paper", dive=False, gap=0.03)
    assert [note[:19] for note in plan.record.notes] == ["Before the cut loop"]
    assert {iterate.phase for iterate in plan.record.iterates} == {"lp", "milp"}
    assert plan.lower_bound is None
