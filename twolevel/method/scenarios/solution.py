"""The answer for a modeller's scenarios."""

import pickle
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from twolevel.method.model.scenarios import Scenarios, risk_of
from twolevel.method.record import Alone, Record, Status
from twolevel.method.solution import Solution, status_of
from twolevel.method.solver.program import relative_gap
from twolevel.spool import Lazy, Spool


@dataclass(frozen=True, eq=False, repr=False)
class ScenarioSolution:
    """One design, with a feasible point of every scenario's full model.

    `objective` mixes the scenarios' own as the risk settings say, and `bound` is proven for that.
    `scenarios` has each one's `Solution`, which stays on disk until it is asked for. `alone` has
    the best design of each, if the regret was asked for.
    """

    objective: float
    bound: float | None
    gap: float | None
    design: dict[str, int | float]
    record: Record
    alone: dict[str, Alone]
    _names: tuple[str, ...]
    _spool: Spool
    _declared: Scenarios | None = None

    def __getstate__(self) -> dict[str, object]:
        """A model's functions may be impossible to pickle."""
        return vars(self) | {"_declared": None}

    def __repr__(self) -> str:
        return f"ScenarioSolution(design={self.design}, objective={self.objective}, gap={self.gap})"

    @property
    def status(self) -> Status:
        return status_of(self.gap, self.record.settings.gap)

    @property
    def scenarios(self) -> Mapping[str, Solution]:
        return Lazy(self._names, self._solution)

    def _solution(self, name: str) -> Solution:
        own = pickle.loads((self._spool.folder / str(self._names.index(name))).read_bytes())
        return replace(own, _model=self._declared and self._declared.models[name])


def scenario_solution_from(
    declared: Scenarios,
    sense: float,
    first: Solution,
    alone: Mapping[str, Alone],
    solutions: Iterable[Solution],
) -> ScenarioSolution:
    """`first` is the solution of the first stage, and `sense` is -1 if the models maximise."""
    spool, costs = Spool(), []
    for number, solution in enumerate(solutions):
        spool.write("", {str(number): pickle.dumps(solution)})
        costs.append(sense * solution.objective)
    cost = risk_of(declared)(costs)
    bound = None if first.bound is None else min(sense * first.bound, cost)
    gap = None if bound is None else relative_gap(cost, bound)
    rest = first.design, first.record, dict(alone), tuple(declared.models), spool, declared
    return ScenarioSolution(sense * cost, bound and sense * bound, gap, *rest)
