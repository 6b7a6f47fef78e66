"""The proven bound, against the full model solved exactly."""

import pytest

from tests.support import plan_here, random_instance


@pytest.mark.parametrize("seed", range(16))
def test_bound_and_cost_bracket_the_optimum(seed):
    instance = random_instance(seed)
    optimum = plan_here(instance, method="full", gap=0).cost
    gap = (0.02, 0.005, 0.001, 0)[seed % 4]
    plan = plan_here(instance, gap=gap)
    assert plan.lower_bound <= optimum * (1 + 1e-7)
    assert optimum <= plan.cost * (1 + 1e-6)
    assert plan.status == "within_gap"
    # The final bound is capped at the cost, so look at every bound on the way too.
    assert all(step.bound <= optimum * (1 + 1e-7) for step in plan.record.history if step.bound)
