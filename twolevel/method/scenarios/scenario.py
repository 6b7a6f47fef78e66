"""One scenario, wherever it lives: its model, its blocks and its schedules. None of them leave."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from twolevel.errors import InfeasibleError, NoPlanError
from twolevel.method.coarse.stages import window_pool
from twolevel.method.compile.compiler import compile_model
from twolevel.method.journal import Findings, Journal
from twolevel.method.methods import run_method
from twolevel.method.model.days import Days
from twolevel.method.model.declaration import TwoStageModel
from twolevel.method.model.problem import Problem
from twolevel.method.pool import Pool
from twolevel.method.record import ONE_OF_SEVERAL, Effort, Stage
from twolevel.method.refine.blocks import Partition
from twolevel.method.refine.confined import ConfinedSearch, Report, Visit
from twolevel.method.refine.plans import Plans
from twolevel.method.refine.thresholds import Thresholds
from twolevel.method.runtime import Runtime
from twolevel.method.scenarios.first_stage import Outline
from twolevel.method.settings import Settings
from twolevel.method.solution import Solution, Solver, conclude
from twolevel.method.solver.program import Floats, Program
from twolevel.method.start import rough_design, sample_of
from twolevel.method.task import Task
from twolevel.method.tighten.big_m import strengthened

#: Solves beside a scenario's own may take this share of what is left of a time limit.
_SHARE_BESIDE = 0.3


@dataclass(frozen=True)
class Recipe:
    """How to make a scenario's model; any solves `beside` it; and how to `finish` its solution."""

    declare: Callable[[], TwoStageModel]
    beside: Callable[[Solver], Any]
    finish: Callable[[Solution, Any], Any]


@dataclass(frozen=True, eq=False)
class Solved:
    """The end of a scenario's own solve. Its bound is infinite if `error` says there is no plan."""

    design: Floats | None
    cost: float
    bound: float
    effort: Effort
    error: Exception | None = None


class Scenario:
    """Each public method is a request, whose answer depends on the requests before it alone.

    Designs and costs are in this scenario's own units.
    """

    def __init__(self, recipe: Recipe, settings: Settings, runtime: Runtime) -> None:
        self._recipe, self._settings, self.runtime = recipe, settings, runtime
        self._searches: dict[bool, ConfinedSearch] = {}
        self._beside: Any = None

    @cached_property
    def problem(self) -> Problem:
        return compile_model(self._recipe.declare())

    @cached_property
    def _plans(self) -> Plans:
        return Plans(self.problem)

    def outline(self) -> Outline:
        self.problem.forget_columns()
        return Outline.of(self.problem)

    def fallback(self, design: Floats) -> float:
        """Its cost with this design."""
        x = self._fallback_at(design)
        return np.inf if x is None else self.problem.program.objective(x)

    def _fallback_at(self, design: Floats) -> Floats | None:
        if (simple := self.problem.fallback) is None:
            return None
        x = np.append(design, simple[len(design) :])
        return x if self.problem.program.accepts(x) else None

    def solve_beside(self, scenarios: int) -> None:
        budget = self.runtime.budget
        share = budget.for_another(_SHARE_BESIDE * budget.remaining / scenarios)

        def solve(model: TwoStageModel, settings: Settings) -> Solution:
            journal = Journal(problem := compile_model(model))
            run_method(problem, settings, replace(self.runtime, budget=share), journal)
            return conclude(problem, journal.findings, settings)

        self._beside = self._recipe.beside(solve)

    def begin(self, leads: bool) -> tuple[Floats | None, bool, Findings]:
        """Make the blocks. The one that `leads` gives a design to start from.

        Also says whether the horizon is long enough for a sample of blocks to stand for it.
        """
        task, settings = self._task(), self._settings
        partition = Partition.of(strengthened(self.problem))
        start = rough_design(task) if leads else None
        gap = min(settings.gap, settings.aim or np.inf)
        parts = partition, task.days.hardest, self.runtime, self._plans
        self._searches[False] = ConfinedSearch(*parts, Thresholds().for_gap(gap))
        if (sample := sample_of(task, partition.edges)) is not None:
            rough = Partition.of(sample), Days(sample).hardest, self.runtime, Plans(sample)
            self._searches[True] = ConfinedSearch(*rough, Thresholds().for_gap(settings.gap / 2))
        self.problem.forget_columns()
        return start, sample is not None, task.journal.findings

    def visit(self, visit: Visit, on_sample: bool) -> Report:
        if not on_sample:
            self._searches.pop(True, None)
        report = (search := self._searches[on_sample]).visit(visit)
        search.books.problem.forget_columns()  # a worker may hold many scenarios
        return report

    def _task(self) -> Task:
        return Task(self.problem, self._settings, self.runtime, Journal(self.problem))

    def pool(self) -> Pool:
        """In the modeller's units, for the scenarios that have this one's shape."""
        return self._recounted(window_pool(self._task()), 1)

    def _recounted(self, pool: Pool, power: int) -> Pool:
        problem, unit = self.problem, self.problem.units.column**power
        values = pool.values * problem.by_period(unit)[:, :1]
        return replace(pool, designs=pool.designs * unit[problem.design_columns], values=values)

    def solve(self, settings: Settings, design: Floats | None, pool: Pool | None) -> Solved:
        """On its own, by any method; at this design, or else at the best for itself."""
        problem, plans, error = self.problem, self._plans, None
        program, columns = problem.program, problem.design_columns
        if design is not None:
            if not problem.design_program.accepts(design):  # it may be another scenario's
                return Solved(None, np.inf, np.inf, Effort())
            problem = replace(problem, program=program.with_fixed(columns, design), fallback=None)
        journal = Journal(problem)
        if design is not None and settings.method == "full":
            plans.turn_to(design)
            journal.update(x=plans.findings.x, cost=plans.findings.cost)
        try:
            pool = pool and self._recounted(pool, -1)
            run_method(problem, settings, self.runtime, journal, pool=pool)
        except (InfeasibleError, NoPlanError) as raised:
            error = raised.with_traceback(None)
        self.runtime.budget.check()
        found = journal.findings
        if found.x is not None:
            self.adopt(found.x)
        bound = np.inf if isinstance(error, InfeasibleError) else min(found.bound, found.cost)
        own = None if found.x is None else found.x[columns]
        cost = found.cost if found.x is None else plans.findings.cost
        return Solved(own, cost, bound, found.effort, error)

    def program(self) -> Program:
        return self.problem.program

    def adopt(self, x: Floats) -> None:
        self._plans.turn_to(x[self.problem.design_columns])
        self._plans.offer(x)

    def finish(self, design: Floats, stage: str) -> Any:
        """What the recipe makes of the best plan with this design, which that `stage` chose."""
        problem, plans = replace(self.problem, fallback=self._fallback_at(design)), self._plans
        plans.turn_to(design)
        x, cost = plans.findings.x, plans.findings.cost
        made = () if x is None else (Stage(stage, 0.0, cost, problem.name_design(design)),)
        sizes = (("full", problem.program.size),)
        findings = Findings(x, cost, stages=made, sizes=sizes, notes=(ONE_OF_SEVERAL,))
        return self._recipe.finish(conclude(problem, findings, self._settings), self._beside)
