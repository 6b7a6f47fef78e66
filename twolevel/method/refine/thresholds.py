"""Every number that steers the search. `benchmarks/heuristics.py` measures what each is worth."""

from dataclasses import dataclass, replace

from twolevel.method.refine.solvers import DUAL, PRIMAL
from twolevel.method.refine.solvers.interface import BlockSolver
from twolevel.method.solver.lp import ACCURACY


@dataclass(frozen=True)
class Thresholds:
    """A figure "in gaps" is a multiple of the money that the gap which was asked for allows."""

    primal: tuple[BlockSolver, ...] = PRIMAL
    dual: tuple[BlockSolver, ...] = DUAL
    #: How many designs a step may evaluate in one pass. It is the setting of that name.
    width: int = 1

    #: In gaps: how closely the best LP is sought; and with MIR cuts, which make a pass cost more.
    lp_accuracy: float = 0.02
    mir_accuracy: float = 0.05
    #: The share of its cost by which one LP's bound may be short. `for_gap` suits it to a solve.
    accuracy: float = ACCURACY
    #: In gaps: how far all blocks together may miss their optima.
    tolerance: float = 0.25
    #: Whether a step after an infeasible design goes twice as far in the sizes.
    steps_beyond: bool = True
    #: MIR cuts stay if they explain this share of what rounding loses. None leaves them untried.
    mir_share: float | None = 0.12

    #: A solver that is untried is hoped to close this share of a block's gap, for so many times
    #: the work of the one before it. It is then tried on this many blocks.
    hoped_share: float = 0.5
    work_growth: float = 4
    trial_blocks: int = 2
    #: A batch is expected to close the gap this many times over.
    overshoot: float = 1.5
    #: Once time is short, a batch is expected to take this share of what is left.
    last_batch: float = 0.5
    #: How much more a lower cost is worth than a higher bound.
    plan_preference: float = 2

    #: How many plants get a plan, in the hope that rounding loses only this share of what it has.
    most_plants: int = 4
    hoped_loss: float = 0.5
    #: How many boxes are tried round a design, and how many designs one must hold.
    most_boxes: int = 4
    fewest_in_box: int = 8
    #: A box is given up if its first blocks promise less than this share of what its bound lacks.
    box_promise: float = 0.1
    #: How many of the dual solvers are worth trying where the horizon is one block.
    whole_model_levels: int = 4
    #: A box does not vary a unit that costs this share of the optimum.
    expensive_unit: float = 0.01

    #: In gaps: what the best LP may pay in penalties before they are raised; and how often.
    penalty: float = 0.25
    most_penalties: int = 6
    #: The first plan waits until penalties are less than this share of the LP's optimum.
    first_plan_penalty: float = 0.15
    #: And if it needs a slow solver, for the best LP; but only for this work, or share of the time.
    first_plan_work: float = 250_000
    first_plan_time: float = 0.15
    #: How often a design that has no plan is made larger.
    most_enlargements: int = 4
    #: In gaps: what it may cost to join the blocks' schedules, and to join their LPs.
    boundaries: float = 0.7
    lp_boundaries: float = 0.3

    def for_gap(self, gap: float) -> "Thresholds":
        """For a search that will never be asked for a tighter gap than this."""
        return replace(self, accuracy=min(max(gap / 200, ACCURACY / 10), 500 * ACCURACY))
