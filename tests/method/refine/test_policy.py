"""The policy, on ledgers that are written by hand. Nothing here needs a solver.

The LP's optimum is 1,000, in four blocks, and a gap of 1% is asked for.
"""

from dataclasses import replace

import numpy as np
import pytest

from twolevel.method.design.cuts import Box
from twolevel.method.refine.ledger import Evaluation, Ledger, Setback, Yield
from twolevel.method.refine.policy import decide
from twolevel.method.refine.thresholds import Thresholds

#: These blocks have no peaks. Diving has tests of its own.
T = Thresholds(Thresholds().primal[:1] + Thresholds().primal[2:], Thresholds().dual[1:])
ROUNDED = {"rounding": Yield(offered=1, closed=0, work=4000, blocks=4)}


def evaluated(units=1, relaxed=1000.0, **more):
    design = np.array([float(units)])
    return Evaluation(design, design, (units,), relaxed, 0.0, np.full(4, relaxed / 4), **more)


def scheduled(losses=(5, 15, 10, 0), **more):
    found = evaluated(**more)
    upper, levels = found.lower + losses, np.zeros(4, dtype=int)
    schedules = tuple(np.zeros(1) if cost < np.inf else None for cost in upper)
    found = replace(found, upper=upper, schedules=schedules, cost=upper.sum())
    return replace(found, primal_level=levels + 1, dual_level=levels)


def ledger(*found, **more):
    """With the master settled on the first evaluation, MIR cuts in, and other plants ruled out."""
    settled = {
        "cost": min(e.cost for e in found),
        "bound": found[0].relaxed,
        "lowest": found[0],
        "evaluations": {tuple(e.point): e for e in found},
        "losses": {e.plant: e.joined - e.relaxed for e in found if e.schedules},
    }
    usual = {"mir": True, "passed": None, "blocks": 4, "yields": ROUNDED}
    return Ledger(gap=0.01, **settled | usual | more)


def yielding(**shares):
    """Each closed this share of its blocks' gaps, for 1,000 iterations a block."""
    known = {name.replace("_", "-"): Yield(1, share, 2000, 2) for name, share in shares.items()}
    return ROUNDED | known


def action(ledger, thresholds=T):
    return decide(ledger, thresholds).action


def test_lps_come_first_and_the_first_feasible_design_gets_a_plan():
    assert action(Ledger(gap=0.01)) == "step"
    assert action(ledger(evaluated(), bound=0)) == "schedule"
    assert action(ledger(scheduled(), bound=900)) == "step"
    assert action(ledger(scheduled(), bound=900, is_stepped_out=True)) != "step"


def test_mir_cuts_are_tried_once_before_any_solver_of_whole_numbers():
    assert action(ledger(scheduled(), mir=None)) == "add MIR cuts"
    assert action(ledger(scheduled(), mir=False)) in ("improve", "strengthen")


def test_a_better_lp_gets_its_plan():
    best = evaluated(2, 990)
    decision = decide(ledger(best, scheduled()), T)
    assert (decision.action, decision.subject) == ("schedule", best)


@pytest.mark.parametrize(
    ("primal", "dual", "solver"), [(0.5, 0.5, "relax-and-fix"), (0.2, 0.5, "root-cuts")]
)
def test_the_solver_that_has_gained_most_for_its_work_is_chosen(primal, dual, solver):
    yields = yielding(relax_and_fix=primal, root_cuts=dual)
    assert decide(ledger(scheduled(), yields=yields), T).offer.solver.name == solver


def test_a_bound_is_worth_less_where_many_designs_need_it():
    others = [replace(evaluated(units, 1001), plant=(1,)) for units in (2, 3)]
    yields = yielding(relax_and_fix=0.2, root_cuts=0.5)
    assert action(ledger(scheduled(), *others, yields=yields)) == "improve"


def test_another_plant_is_scheduled_if_its_lp_is_within_half_of_the_loss():
    assert action(ledger(scheduled(), evaluated(2, 1014))) == "schedule"
    assert action(ledger(scheduled(), evaluated(2, 1016))) != "schedule"


def test_an_untried_solver_gets_the_two_widest_gaps_once_the_others_stop_paying():
    offer = decide(ledger(scheduled(), yields=yielding(relax_and_fix=0, root_cuts=0)), T).offer
    assert (offer.solver.name, offer.blocks.tolist()) == ("rolling-horizon", [1, 2])


def test_a_batch_is_as_large_as_the_gap_needs():
    def blocks(cost):
        found = replace(scheduled((10, 10, 10, 10)), cost=cost)
        yields = yielding(relax_and_fix=0, rolling_horizon=0, root_cuts=0.9)
        return len(decide(ledger(found, yields=yields), T).offer.blocks)

    assert (blocks(1012), blocks(1025), blocks(1040)) == (2, 3, 4)


def test_a_solver_is_not_used_beyond_the_work_that_is_left():
    yields = yielding(relax_and_fix=0.5, root_cuts=0.5)
    assert len(decide(ledger(scheduled(), yields=yields, work_left=1500), T).offer.blocks) == 1
    assert action(ledger(scheduled(), yields=yields, work_left=500)) == "give up"


def test_blocks_that_rounding_failed_go_to_the_next_solver_a_few_at_first():
    failed = scheduled((np.inf, np.inf, np.inf, 0))
    offer = decide(ledger(failed), T).offer
    assert (offer.solver.name, offer.blocks.tolist()) == ("relax-and-fix", [0, 1])


def test_a_first_plan_is_dived_for_at_once_but_a_slow_solver_waits_for_the_best_lp():
    early = ledger(scheduled((np.inf, np.inf, np.inf, 0), lps_join=True), bound=0)
    assert decide(early, Thresholds()).offer.solver.name == "diving"
    dives_fail = replace(early, repaired_by=2)
    assert action(dives_fail, Thresholds()) == "step"
    overdue = decide(replace(dives_fail, is_overdue=True), Thresholds())
    assert overdue.offer.solver.name == "relax-and-fix"


def test_a_design_that_no_solver_can_schedule_is_enlarged_a_few_times():
    hopeless = replace(scheduled((np.inf, 0, 0, 0)), primal_level=np.array([2, 1, 1, 1]))
    assert action(ledger(hopeless)) == "enlarge"
    assert action(ledger(hopeless, enlargements=T.most_enlargements)) == "merge"


def test_other_plants_and_new_designs_are_looked_at_before_a_cut_is_strengthened():
    yields = yielding(relax_and_fix=0, rolling_horizon=0)
    assert action(ledger(scheduled(), yields=yields, passed=())) == "try another plant"
    assert action(ledger(scheduled(), yields=yields, lowest=None)) == "strengthen"
    box = Box(np.zeros(1), np.ones(1))
    assert action(ledger(scheduled(), yields=yields, lowest=None, boxes=(box,))) == "evaluate"


def test_when_time_is_short_the_best_design_gets_its_plan_first():
    far = ledger(evaluated(2, 900), scheduled(), bound=0)
    assert (action(far), action(replace(far, is_hurried=True))) == ("step", "schedule")


def test_penalties_are_set_and_raised_until_merging_is_all_that_is_left():
    assert action(ledger(evaluated(), setback=Setback.UNPRICED, is_pricing=True)) == "penalise"
    paying = scheduled(penalty=0.005)
    assert action(ledger(paying, penalties_set=1)) == "penalise"
    assert action(ledger(paying, penalties_set=T.most_penalties)) == "merge"


@pytest.mark.parametrize("setback", [Setback.REPEATED, Setback.FAILED, Setback.WHOLE])
def test_a_setback_merges_blocks_and_with_one_block_is_the_reason_to_give_up(setback):
    assert action(ledger(scheduled(), setback=setback)) == "merge"
    decision = decide(ledger(scheduled(), setback=setback, blocks=1), T)
    assert (decision.action, decision.reason) == ("give up", setback)


def test_blocks_are_merged_when_every_solver_has_been_tried():
    done = replace(scheduled(), primal_level=np.full(4, 3), dual_level=np.full(4, 5))
    assert decide(ledger(done), T).reason == "every block solver has been tried"


def test_a_batch_shrinks_to_fit_the_time_that_is_left():
    """Each block takes 1,000 iterations, and all four are needed."""
    found, yields = scheduled((50, 50, 50, 50)), yielding(relax_and_fix=0.5)
    assert len(decide(ledger(found, yields=yields), T).offer.blocks) == 4
    assert len(decide(ledger(found, yields=yields, batch_work=3500), T).offer.blocks) == 3
