"""The loop: solve the master, ask the policy, act, and record what that gained.

In docs/explanation, method.md teaches the method, and proofs.md says why each cut is valid.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from twolevel.method.budget import OutOfTime
from twolevel.method.journal import Findings, Journal
from twolevel.method.refine.actions import evaluating, recoupling, scheduling, strengthening
from twolevel.method.refine.blocks import Partition
from twolevel.method.refine.bookkeeper import Bookkeeper
from twolevel.method.refine.coupling.coupling import Coupling
from twolevel.method.refine.ledger import NOISE, Evaluation, Setback
from twolevel.method.refine.policy import Decision, decide, enough
from twolevel.method.refine.thresholds import Thresholds
from twolevel.method.runtime import Runtime
from twolevel.method.solver.highs import SolverFailed, Unbounded
from twolevel.method.solver.program import Floats, Ints

_WITH_AN_OFFER = {"improve": scheduling.improve, "strengthen": strengthening.strengthen}
_AT_A_DESIGN: dict[str, Callable[[Bookkeeper, Evaluation], None]] = {
    "add MIR cuts": evaluating.add_mir_cuts,
    "schedule": scheduling.schedule,
    "try another plant": scheduling.try_another_plant,
    "enlarge": scheduling.enlarge,
    "test boundaries": recoupling.test_boundaries,
    "penalise": recoupling.penalise,
}
_ALONE: dict[str, Callable[[Bookkeeper], None]] = {
    "step": lambda books: evaluating.step(books, enough(books.ledger, books.thresholds)),
    "evaluate": lambda books: evaluating.evaluate(books, books.ledger.proposal),
    "merge": recoupling.merge,
}


class GaveUp(Exception):
    """The search can neither raise the bound nor lower the cost. Its argument says why."""


class Search:
    def __init__(
        self,
        partition: Partition,
        hardest_days: Ints,
        start: Floats,
        runtime: Runtime,
        journal: Journal,
        thresholds: Thresholds = Thresholds(),
    ) -> None:
        coupling = Coupling.of(partition, hardest_days, start)
        self.books = Bookkeeper(coupling, runtime, journal, thresholds)
        self._time, self._most_work = runtime.budget.remaining, np.inf
        self._work_before = journal.findings.effort.work
        #: A plan that costs more than this is of no use, even if this search has no better one.
        self._cutoff = np.inf

    def prove(self, gap: float, work: float = np.inf) -> None:
        """Go on until the gap is proven, or for about this much more `Effort.work`."""
        books, findings = self.books, self.books.journal.findings
        self._most_work = findings.effort.work + work
        # The audit's sum may differ in the last digits.
        books.note(gap=max(gap * (1 - 1e-4), NOISE), passed=())
        self._solve_master()
        while books.ledger.bound < books.ledger.target and books.ledger.work_left > 0:
            self._carry_out(decide(books.ledger, books.thresholds))

    def _carry_out(self, decision: Decision) -> None:
        books, before = self.books, self.books.journal.findings
        try:
            _act(books, decision)
        except (Unbounded, SolverFailed):  # a block's copies can earn it without limit
            books.note(setback=Setback.FAILED)
        self._solve_master()
        if not (decision.action == "step" and books.ledger.is_stepped_out):
            self._record(decision, before)

    def relaxed_design(self, gap: float) -> Floats:
        """The best whole design, to within the gap, if the counts of running units need not be."""
        books = self.books
        books.note(gap=max(gap, NOISE))
        with suppress(OutOfTime):
            self._solve_master()
            while books.ledger.bound < enough(books.ledger, books.thresholds):
                if books.ledger.is_stepped_out or books.ledger.setback:
                    break
                _ALONE["step"](books)
                self._solve_master()
        return books.ledger.best.point if books.ledger.best else books.coupling.start

    def _solve_master(self) -> None:
        books, findings = self.books, self.books.journal.findings
        work_left = self._most_work - findings.effort.work
        left, t = books.runtime.budget.remaining, books.thresholds
        is_hurried, spent = left < self._time / 2, findings.effort.work - self._work_before
        books.note(
            is_overdue=left < (1 - t.first_plan_time) * self._time or spent > t.first_plan_work
        )
        in_time = t.last_batch * spent * left / (self._time - left) if is_hurried else np.inf
        books.note(
            cost=min(findings.cost, self._cutoff), work_left=work_left, is_hurried=is_hurried
        )
        books.note(batch_work=in_time)
        marks = enough(books.ledger, books.thresholds), books.ledger.target
        if (lowest := books.master.lowest(marks=marks)) is None:
            if findings.x is None:
                raise books.problem.infeasible()
            raise GaveUp("the master has no solution, although there is a plan")
        books.journal.prove(lowest.bound)
        books.note(bound=lowest.bound, proposal=lowest.design, lowest=books.evaluation_at(lowest))

    def _record(self, decision: Decision, before: Findings) -> None:
        found, offer = self.books.ledger.latest or decision.subject, decision.offer
        name = f"{decision.action} by {offer.solver.name}" if offer else decision.action
        design = found.design if found else None
        self.books.journal.note_action(name, str(decision.reason), design, before)


def _act(books: Bookkeeper, decision: Decision) -> None:
    books.note(setback=None, latest=None)
    if decision.offer:
        _WITH_AN_OFFER[decision.action](books, decision.offer)
    elif decision.subject:
        _AT_A_DESIGN[decision.action](books, decision.subject)
    elif decision.action == "give up":
        raise GaveUp(decision.reason)
    else:
        _ALONE[decision.action](books)
