"""Make a block's cut hold in all its disjuncts, by solving those that might undercut it."""

from collections.abc import Sequence
from dataclasses import replace

from twolevel.method.design.disjunctive import DisjunctiveMaster
from twolevel.method.refine.bookkeeper import Bookkeeper
from twolevel.method.refine.solvers.interface import BlockSolver, Outcome, Subproblem

Solved = tuple[Subproblem, Outcome]


def cheapest_disjuncts(
    books: Bookkeeper, solver: BlockSolver, jobs: Sequence[Subproblem], outcomes: Sequence[Outcome]
) -> list[Solved]:
    """For each of these jobs, the disjunct with the lowest bound. The master has their cuts."""
    done = list(zip(jobs, outcomes, strict=True))
    tried = {(at, job.disjunct, True) for at, job in enumerate(jobs)}
    while isinstance(books.master, DisjunctiveMaster):
        others = {}
        for at, (job, outcome) in enumerate(done):
            lower = books.master.undercutting(outcome.cut, job.design)
            ways = (True, False) if job.targets and job.targets.penalties.any() else (True,)
            keys = ((at, disjunct, targeted) for targeted in ways for disjunct in lower)
            if key := next((key for key in keys if key not in tried), None):
                basis = job.basis if outcome.basis is None else outcome.basis
                other = replace(job, disjunct=key[1], basis=basis, start=None)
                # Cuts that differ in their slopes on the totals undercut each other somewhere.
                others[key] = other if key[2] else other.priced_by([(1, outcome.cut)])
        if not others:
            break
        found = books.solve(solver, list(others.values()))
        books.add_cuts([outcome.cut for outcome in found])
        tried |= others.keys()
        for ((at, _, targeted), job), outcome in zip(others.items(), found, strict=True):
            if targeted:
                done[at] = min(done[at], (job, outcome), key=lambda s: s[0].bound_by(s[1].cut))
    return done
