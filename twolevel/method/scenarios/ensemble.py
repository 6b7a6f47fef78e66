"""The four methods over scenarios, each as its sequence of stages."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from operator import methodcaller
from typing import Any

import numpy as np

from twolevel.errors import InfeasibleError, InputError, NoPlanError, TwoLevelError, named
from twolevel.method import methods
from twolevel.method.budget import Budget, OutOfTime
from twolevel.method.design.cuts import Trial
from twolevel.method.design.master import key_of
from twolevel.method.journal import Findings, Journal
from twolevel.method.model.problem import Problem
from twolevel.method.pool import Pool
from twolevel.method.record import Alone, Effort
from twolevel.method.refine.search import GaveUp
from twolevel.method.risk import Risk
from twolevel.method.runtime import Runtime
from twolevel.method.scenarios.crew import Crew
from twolevel.method.scenarios.extensive import Extensive
from twolevel.method.scenarios.first_stage import FirstStage
from twolevel.method.scenarios.master import RiskMaster
from twolevel.method.scenarios.scenario import Solved
from twolevel.method.scenarios.search import ScenarioSearch
from twolevel.method.settings import COARSE_METHODS, Settings
from twolevel.method.solution import Solution, conclude
from twolevel.method.solver.highs import SolverFailed, Unbounded
from twolevel.method.solver.program import Floats, relative_gap

#: After refinement, the extensive form takes over only if it has no more rows than this.
_MOST_EXTENSIVE_ROWS = 2_000_000
#: How many of the scenarios' own designs the coarse methods try in all scenarios.
_MOST_CANDIDATES = 3
#: The least gap to which each scenario is solved again after the extensive form.
_POLISH = 0.002
_GAVE_UP = "Refinement gave up, and {}. The reason: {}."
_NO_REGRET = "The run ended before each scenario had been solved alone, so no regret is given."


class Ensemble:
    """The scenarios of one solve. With `regret`, the solve ends by filling `alone`."""

    def __init__(self, crew: Crew, risk: Risk, regret: bool = False) -> None:
        self.crew, self.risk, self.regret = crew, risk, regret
        self.alone: dict[str, Alone] = {}
        #: The design to start from, if an earlier run has left one.
        self._start: Floats | None = None
        #: The design of the last `answer`.
        self._chosen = np.zeros(0)

    def compile(self) -> Problem:
        """Have every scenario built. The result is the first stage, with their common fallback."""
        self._runtime, self._settings = Runtime(), self.crew.settings
        first = self.first = FirstStage.of(self._ask_all("outline"), self.risk)
        if np.any(first.problem.program.lower > first.problem.program.upper):
            raise InfeasibleError("no design is within the bounds of every scenario")
        if any(outline.fallback is None for outline in first.outlines):
            return first.problem
        design = first.largest([outline.fallback for outline in first.outlines])
        requests = [methodcaller("fallback", frame.inward(design)) for frame in first.frames]
        cost = self.risk(first.costs(self.crew.ask(requests, self._runtime)))
        return replace(first.problem, fallback=first.point(design, cost) if cost < np.inf else None)

    def taken_up(self, earlier: Findings) -> Findings:
        """An earlier run's findings without its plan, whose design becomes the start."""
        if earlier.x is not None:
            self._start = earlier.x[:-1]
        history = tuple(replace(step, cost=None) for step in earlier.history)
        stages = tuple(replace(stage, cost=None, design=None) for stage in earlier.stages)
        return replace(earlier, x=None, cost=np.inf, history=history, stages=stages)

    def run(self, runtime: Runtime, journal: Journal) -> None:
        """Solve until the gap is reached or the budget is spent. The results are in the journal."""
        self._runtime, self._journal, method = runtime, journal, self._settings.method
        journal.update(sizes=(("full", self.first.size),))
        try:
            if self.first.problem.is_study:
                with journal.stage("baseline"):
                    self._ask_all("solve_beside", len(self.crew.names))
            if method in COARSE_METHODS:
                self._coarse()
            elif method == "full" or self.first.size.rows <= methods.SMALL_ROWS:
                self._extensive()
            else:
                self._refined()
            if self.regret:
                with journal.stage("regret"):
                    self._each_alone()
        except OutOfTime:
            pass
        except SolverFailed as error:
            if journal.findings.x is None and not self.first.problem.is_study:
                raise
            journal.append("notes", f"The search ended early. {error}.")
        except InfeasibleError:
            raise self._culprit() from None
        except Unbounded:
            raise InputError(Unbounded.MESSAGE) from None

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: part for name, part in vars(self).items() if name not in ("_runtime", "_journal")
        }

    def finished(self, solution: Solution) -> Iterator[Any]:
        """What each scenario's recipe makes of its plan for the last `answer`, in turn."""
        stage = next(s.name for s in reversed(solution.record.stages) if s.cost is not None)
        requests = [
            methodcaller("finish", f.inward(self._chosen), stage) for f in self.first.frames
        ]
        return self.crew.answers(requests, Runtime(), passing=True)

    def answer(self, problem: Problem, findings: Findings) -> Solution:
        """That of the first stage, which is the `problem` that `compile` gave."""
        notes = *findings.notes, *[_NO_REGRET] * (self.regret and not self.alone)
        solution = conclude(problem, replace(findings, notes=notes), self._settings)
        x = problem.fallback if solution.record.fell_back else findings.x
        assert x is not None
        self._chosen = x[problem.design_columns]
        return solution

    def _ask_all(self, method: str, *arguments: object) -> list[Any]:
        return self.crew.ask(
            [methodcaller(method, *arguments)] * len(self.crew.names), self._runtime
        )

    def _refined(self) -> None:
        first, journal, settings = self.first, self._journal, self._settings
        start = self._first_design()
        try:
            with journal.stage("refine"):
                search = ScenarioSearch(first, self.crew, start, self._runtime, journal)
                for gap in (max(settings.gap, methods.FIRST_GAP), settings.gap):
                    search.prove(gap)
                if settings.aim is not None:
                    with suppress(GaveUp, SolverFailed):
                        work = methods.work_towards_aim(journal.findings, first.size)
                        search.prove(min(settings.aim, settings.gap), work)
        except (GaveUp, SolverFailed) as reason:
            fits = first.size.rows <= _MOST_EXTENSIVE_ROWS
            then = "left the rest to the full model" if fits else "the full model is too large"
            journal.append("notes", _GAVE_UP.format(then, reason))
            if fits and not self._is_proven():
                self._extensive(takes_over=True)

    def _is_proven(self) -> bool:
        found = self._journal.findings
        return relative_gap(found.cost, found.bound) <= self._settings.gap * (1 - 1e-4)

    def _first_design(self) -> Floats:
        """The likeliest scenario's rough design; on a long horizon, settled on typical blocks."""
        first, journal, lead = self.first, self._journal, int(self.risk.probabilities.argmax())
        leads = [self._start is None and at == lead for at in range(len(first.frames))]
        with journal.stage("start"):
            starts, have_samples, findings = zip(
                *self.crew.ask([methodcaller("begin", one) for one in leads], self._runtime),
                strict=True,
            )
            journal.spend(findings[lead].effort)
            journal.append("notes", *findings[lead].notes)
        if self._start is not None:
            return self._start
        start = first.largest(starts)
        if not all(have_samples):
            return start
        scratch = Journal(first.problem)
        with journal.stage("sample"), scratch.stage("sample"):
            with suppress(InfeasibleError, SolverFailed):
                search = ScenarioSearch(first, self.crew, start, self._runtime, scratch, True)
                start = search.relaxed_design(self._settings.gap / 2)
            journal.spend(scratch.findings.effort)
        return start

    def _extensive(self, takes_over: bool = False) -> None:
        """One that `takes_over` is stopped once its plan meets refinement's bound."""
        first, journal, budget = self.first, self._journal, self._runtime.budget
        with journal.stage("full"):
            requests = [methodcaller("program")] * len(first.frames)
            programs = list(self.crew.answers(requests, self._runtime, passing=True))
            whole, seen = Extensive.of(first, programs), [Findings()]

            def pass_on(found: Findings) -> None:
                journal.prove(found.bound)
                if found.x is not None and found.x is not seen[0].x:
                    parts, seen[0] = whole.parts(found.x), found
                    costs = [p.objective(x) for p, x in zip(programs, parts, strict=True)]
                    if (cost := self.risk(first.costs(costs))) < journal.findings.cost:
                        self.crew.pending = [methodcaller("adopt", x) for x in parts]
                        journal.offer(first.point(found.x[first.problem.design_columns], cost))

            inner = Journal(whole.problem, pass_on)
            own = Budget(
                budget.remaining, lambda: budget.spent or (takes_over and self._is_proven())
            )
            gap = min(self._settings.gap, self._settings.aim or 1)
            aims = self._settings.method == "refined" and not takes_over
            exact = Settings.model_validate(
                {"method": "full", "gap": gap if aims else self._settings.gap}
            )
            try:
                methods.run_method(whole.problem, exact, Runtime(own), inner)
            finally:
                journal.spend(inner.findings.effort)
            budget.check()
            # A scenario that counts for little may have been left with a poor schedule.
            if (x := journal.findings.x) is not None:
                self._try(x[:-1], exact.model_copy(update={"gap": max(exact.gap, _POLISH)}))

    def _coarse(self) -> None:
        """Each scenario's own design by the paper's method. A few are then tried in all."""
        first, journal, settings = self.first, self._journal, self._settings
        with journal.stage("windows"):
            pools = self._pools()
        with journal.stage(settings.method):
            alone = self._solve(settings, None, pools)
            for name, solved in zip(self.crew.names, alone, strict=True):
                if isinstance(solved.error, InfeasibleError | NoPlanError):
                    raise named(solved.error, name)
                if solved.design is None:
                    raise NoPlanError(f"scenario '{name}': its profiles allow no plan")
            # Each would cost at least this even with a design of its own.
            journal.prove(self.risk(first.costs([solved.bound for solved in alone])))
            for design in self._candidates(alone):
                self._try(design, settings, pools)

    def _pools(self) -> list[Pool | None]:
        """The first scenario of each shape makes the pool for all of that shape."""
        shapes = [outline.shape for outline in self.first.outlines]
        makers = [shapes.index(shape) for shape in shapes]
        requests = [methodcaller("pool") if at == own else None for at, own in enumerate(makers)]
        made = self.crew.ask(requests, self._runtime)
        return [made[maker] for maker in makers]

    def _candidates(self, alone: Sequence[Solved]) -> Iterator[Floats]:
        """The mean design, and those of the weightiest scenarios. Failing those, the largest."""
        first, master = self.first, RiskMaster(self.first, self._runtime.budget)
        pairs = zip(first.frames, alone, strict=True)
        designs = np.array(
            [first.completed(f, one.design) for f, one in pairs if one.design is not None]
        )
        shares = self.risk.shares(first.costs([solved.cost for solved in alone]))
        tried = set[tuple[float, ...]]()
        for design in (shares @ designs, *designs[np.argsort(-shares, kind="stable")]):
            near = master.nearest(design)
            if near is not None and key_of(near) not in tried and len(tried) <= _MOST_CANDIDATES:
                tried.add(key_of(near))
                yield near
        largest = master.nearest(designs.max(axis=0))
        if self._journal.findings.x is None and largest is not None:
            yield largest

    def _solve(
        self, settings: Settings, design: Floats | None, pools: Sequence[Pool | None] = ()
    ) -> list[Solved]:
        requests = [
            methodcaller("solve", settings, None if design is None else frame.inward(design), pool)
            for frame, pool in zip(
                self.first.frames, pools or [None] * len(self.first.frames), strict=True
            )
        ]
        solved: list[Solved] = self.crew.ask(requests, self._runtime)
        self._journal.spend(sum((one.effort for one in solved), Effort()))
        return solved

    def _try(self, design: Floats, settings: Settings, pools: Sequence[Pool | None] = ()) -> Floats:
        """Solve every scenario at this design, and give their costs."""
        first, solved = self.first, self._solve(settings, design, pools)
        costs = first.costs([one.cost for one in solved])
        if (cost := self.risk(costs)) < np.inf:
            self._journal.offer(first.point(design, cost))
        if np.isfinite(bound := self.risk(first.costs([one.bound for one in solved]))):
            self._journal.note_trial(Trial(key_of(design), bound, cost))
        return costs

    def _each_alone(self) -> None:
        first, names, alone = self.first, self.crew.names, {}
        settings = self._settings
        at_one_design = settings.model_copy(update={"coarse_start": False})
        costs: dict[tuple[float, ...], Floats] = {}
        for name, frame, own in zip(names, first.frames, self._solve(settings, None), strict=True):
            if own.design is None:
                continue
            design = first.completed(frame, own.design)
            if (key := key_of(design)) not in costs:
                costs[key] = self._try(design, at_one_design) * first.problem.units.money
            each = [cost if np.isfinite(cost) else None for cost in costs[key].tolist()]
            alone[name] = Alone(
                first.problem.name_design(design), dict(zip(names, each, strict=True))
            )
        self.alone = alone

    def _culprit(self) -> TwoLevelError:
        """The first scenario that cannot be met even on its own."""
        any_plan = Settings.model_validate({"gap": 0.99, "seed": self._settings.seed})
        with suppress(OutOfTime):
            for name, solved in zip(self.crew.names, self._solve(any_plan, None), strict=True):
                if isinstance(solved.error, InfeasibleError):
                    return named(solved.error, name)
            return InfeasibleError(
                "each scenario can be met on its own, but no one design meets them all"
            )
        return InfeasibleError("no one design meets all the scenarios")
