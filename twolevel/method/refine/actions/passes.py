"""One pass of LPs over all blocks at one design, in the order that makes it cheapest."""

from dataclasses import replace

from twolevel.method.refine.bookkeeper import Bookkeeper
from twolevel.method.refine.solvers.interface import Outcome, Subproblem
from twolevel.method.refine.solvers.lp import LP

#: About what another block's basis needs, in simplex iterations per row.
_DONATED_WORK = 0.1


def run_pass(books: Bookkeeper, jobs: list[Subproblem]) -> list[Outcome]:
    """The hardest blocks go first, and the pass ends early if one is infeasible."""
    outcomes: dict[int, Outcome] = {}
    donor, hardest = books.coupling.donors, books.ledger.hardest
    for wave in (sorted(hardest), sorted(set(donor)), range(len(jobs))):
        waiting = [at for at in wave if at not in outcomes]
        started = [_warm(jobs[at], outcomes.get(donor[at])) for at in waiting]
        outcomes |= dict(zip(waiting, books.solve(LP, started), strict=True))
        if failed := [at for at in waiting if not outcomes[at].cut.blocks]:
            books.note(hardest=hardest | {failed[0]})
            break
    return [outcomes[at] for at in sorted(outcomes)]


def _warm(job: Subproblem, donor: Outcome | None) -> Subproblem:
    """If the donor had far to go from its own last basis, this block would have too."""
    far = _DONATED_WORK * len(job.block.program.row_lower)
    if donor is None or (job.basis is not None and donor.effort.simplex_iterations < far):
        return job
    return replace(job, basis=donor.basis)
