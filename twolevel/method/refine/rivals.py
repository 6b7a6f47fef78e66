"""Make a block's cut hold in all its cases, by solving those that might undercut it."""

from collections.abc import Callable
from dataclasses import replace

from twolevel.method.design.cases import CaseMaster
from twolevel.method.refine.block_jobs import BlockJob, BlockResult, optimum_of
from twolevel.method.refine.state import Search, Visit


def settle_cases(
    search: Search,
    visit: Visit,
    done: dict[int, tuple[BlockJob, BlockResult]],
    work: Callable[[list[BlockJob]], list[BlockResult]],
) -> dict[int, BlockResult]:
    """Do these blocks' jobs in other cases too, as needed. Returns each block's cheapest result.

    The master must have the cuts of what is `done`.
    """
    master, done = search.master, dict(done)
    tried = {(at, job.case) for at, (job, _) in done.items()}
    while isinstance(master, CaseMaster):
        jobs = {}
        for at, (job, result) in done.items():
            for case in [
                c for c in master.rivals(result.cut, visit.design) if (at, c) not in tried
            ][:1]:
                basis = job.basis if result.basis is None else result.basis
                jobs[at] = replace(job, case=case, basis=basis, start=None)
                tried.add((at, case))
        if not jobs:
            break
        results = work(list(jobs.values()))
        search.learn(visit, results, [result.cut for result in results])
        for (at, job), result in zip(jobs.items(), results, strict=True):
            done[at] = min(done[at], (job, result), key=_floor)
    return {at: result for at, (_, result) in done.items()}


def _floor(done: tuple[BlockJob, BlockResult]) -> float:
    job, result = done
    return optimum_of(job, result.cut) + result.cut.gain if result.cut.blocks else float("inf")
