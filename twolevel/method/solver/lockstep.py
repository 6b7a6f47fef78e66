"""Run routines side by side, and give each round of their LPs to the solver that suits them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Generic, TypeVar

from twolevel.method.budget import Budget
from twolevel.method.record import Effort
from twolevel.method.solver.highs import SolverFailed, Unbounded
from twolevel.method.solver.interior import LANES
from twolevel.method.solver.lp import Lp, LpSolution, Result, Routine, by_simplex

if TYPE_CHECKING:
    from twolevel.method.solver.interior.kernel import Point, Prepared

Job = TypeVar("Job")

#: HiGHS is as quick on an LP with fewer rows, and on one whose factor needs more products per row.
_FEWEST_ROWS, _MOST_PRODUCTS = 300, 200
#: The kernel does about this many products in the time of one simplex iteration.
_PRODUCTS_PER_PIVOT = 60_000


@dataclass(frozen=True)
class Lockstep(Generic[Job, Result]):
    """The work of doing some jobs' routines together. Each result depends on its own job alone."""

    routine: Callable[[Job, Budget], Routine[Result]]

    def __call__(self, jobs: Sequence[Job], budget: Budget) -> list[Result]:
        return in_lockstep([self.routine(job, budget) for job in jobs], budget)

    @property
    def __name__(self) -> str:
        return self.routine.__name__


def in_lockstep(routines: Sequence[Routine[Result]], budget: Budget) -> list[Result]:
    results: dict[int, Result] = {}
    answers: dict[int, LpSolution | Exception | None] = dict.fromkeys(range(len(routines)))
    while answers:
        questions = {}
        for at, answer in answers.items():
            resume = routines[at].throw if isinstance(answer, Exception) else routines[at].send
            try:
                questions[at] = resume(answer)  # type: ignore[arg-type]
            except StopIteration as end:
                results[at] = end.value
        answers = dict(zip(questions, _answers(list(questions.values()), budget), strict=True))
    return [results[at] for at in range(len(routines))]


def _answers(lps: list[Lp], budget: Budget) -> Iterator[LpSolution | Exception]:
    """HiGHS takes what the kernel did not settle. Its failure is for the routine to handle."""
    large = [lp for lp in lps if len(lp.program.row_lower) >= _FEWEST_ROWS]
    tried = _by_kernel(large, budget) if large else {}
    for lp in lps:
        found = tried.get(lp)
        if found and not found.is_failed and (found.feasible or not lp.proves):
            yield found
            continue
        try:
            own = by_simplex(lp, budget)
            yield replace(own, effort=own.effort + found.effort) if found else own
        except (Unbounded, SolverFailed) as error:
            yield error


def _by_kernel(lps: list[Lp], budget: Budget) -> dict[Lp, LpSolution]:
    """An LP that is missing was not tried, and one that is not feasible only seems so."""
    from twolevel.method.solver.interior import kernel  # Numba is slow to import

    found, ready = {}, []
    for lp in lps:
        if (prepared := kernel.prepare(lp.program, lp.places, lp.accuracy)) is None:
            found[lp] = LpSolution(False, Effort())
        elif prepared.products <= _MOST_PRODUCTS * len(prepared.form.order):
            ready.append((lp, prepared))
    for first in range(0, len(ready), LANES):
        budget.check()
        some, prepared_ones = zip(*ready[first : first + LANES], strict=True)
        points = kernel.solve_vector(prepared_ones)
        for lp, own, point in zip(some, prepared_ones, points, strict=True):
            found[lp] = _solution(own, point)
    return found


def _solution(lp: "Prepared", point: "Point") -> LpSolution:
    work = round((point.iterations + 5) * lp.products / _PRODUCTS_PER_PIVOT)
    if not point.is_solved:
        return LpSolution(False, Effort(interior_work=work), is_failed=not point.is_hopeless)
    parts = point.bound, point.x, point.duals, point.reduced_costs
    return LpSolution(True, Effort(interior_lps=1, interior_work=work), *parts, face=point.face)
