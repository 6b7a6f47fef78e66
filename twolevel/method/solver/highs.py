"""The one place that talks to HiGHS."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from twolevel.errors import NoPlanError
from twolevel.method.budget import Budget, OutOfTime
from twolevel.method.record import Effort
from twolevel.method.solver.program import Floats, Ints, Program

Basis = NDArray[np.int8]

_Status = highspy.HighsModelStatus
_BASIS_STATUS = np.array([highspy.HighsBasisStatus(code) for code in range(5)], dtype=object)
_AT_LOWER, _BASIC, _AT_UPPER = 0, 1, 2
#: Presolve takes longer than it saves on an LP with fewer rows than this.
_WORTH_PRESOLVING = 50_000
#: After this many iterations for each row and column, an LP has stalled and is begun afresh.
_PATIENCE = 3
_FEASIBLE = int(highspy.SolutionStatus.kSolutionStatusFeasible)
_STOPPED = (_Status.kTimeLimit, _Status.kInterrupt)
_SETTLED = (_Status.kOptimal, _Status.kInfeasible, _Status.kModelEmpty)
_DEVEX, _DUAL, _PRIMAL = 1, 1, 4
_QUICK = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}
_BOUND_ONLY = _QUICK | {"mip_heuristic_effort": 0.0, "mip_heuristic_run_rens": False}


class SolverFailed(NoPlanError):
    """HiGHS gave up. A step that is only a heuristic can do without its answer."""


class Unbounded(Exception):
    """The objective has no lower limit."""

    MESSAGE = "the objective is unbounded: a variable lacks a bound or a price"


@dataclass(frozen=True, eq=False)
class MilpResult:
    """The best point found, if any, and a proven bound: +inf if there is no point at all."""

    x: Floats | None
    bound: float
    effort: Effort = Effort()


def _ok(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverFailed("HiGHS refused the model: look for extremely large or small figures")


def _configure(highs: highspy.Highs, **options: Any) -> None:
    for name, value in options.items():
        _ok(highs.setOptionValue(name, value))


def _load(program: Program, integer: bool) -> highspy.Highs:
    matrix = program.matrix
    if not (np.isfinite(program.cost).all() and np.isfinite(matrix.data).all()):
        raise NoPlanError("the model has a coefficient that is not a finite number")
    highs = highspy.Highs()
    _configure(highs, output_flag=False, threads=1)
    _ok(
        highs.passModel(
            *(len(program.cost), len(program.row_lower), matrix.nnz),
            *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), program.offset),
            *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
            *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
            (program.integer & integer).astype(np.int32),
        )
    )
    return highs


def _run(highs: highspy.Highs) -> None:
    """A thread's first run fixes its number of threads, and a run that wants another then fails.

    So neither take over that number from a user's own solve, nor leave ours to the next.
    """
    highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highs.resetGlobalScheduler(True)
    if highs.getModelStatus() == _Status.kMemoryLimit:  # it caught a bad_alloc itself
        # After a `SolverFailed` the search would try a larger model.
        raise MemoryError("HiGHS ran out of memory")


class LinearProgram:
    """A live LP relaxation. Each solve starts from the basis of the one before."""

    def __init__(self, program: Program, budget: Budget, basis: Basis | None = None) -> None:
        self._highs, self._budget = _load(program, integer=False), budget
        self._columns = len(program.cost)
        #: Of the columns and then the rows.
        self._lower = np.append(program.lower, program.row_lower)
        self._upper = np.append(program.upper, program.row_upper)
        self.effort, self.feasible = Effort(), False
        # Exact steepest-edge weights cost more to set up than a warm solve takes in all.
        _configure(self._highs, simplex_dual_edge_weight_strategy=_DEVEX)
        if len(program.row_lower) < _WORTH_PRESOLVING:
            _configure(self._highs, presolve="off")
        self._highs.cbSimplexInterrupt += lambda event: event.interrupt(budget.spent)
        shape = len(self._lower), len(program.row_lower)
        if basis is not None and (len(basis), np.sum(basis == _BASIC)) == shape:
            self.start_from(basis)

    def take_care(self) -> None:
        """For nearly parallel columns, on which the usual pivots can go round for minutes."""
        _configure(self._highs, factor_pivot_threshold=0.5)

    def solve(self) -> bool:
        """Solve to optimality. False if the LP is infeasible."""
        patience = _PATIENCE * len(self._lower) + 10_000
        status = self._run(_DUAL, patience)
        if status in (_Status.kSolveError, _Status.kUnknown):  # fresh factors are often enough
            last = self._highs.getBasis()
            self._highs.clearSolver()
            self._highs.setBasis(last)  # if HiGHS refuses it, this is a cold start
            status = self._run(_DUAL, patience)
        # A poor start is the usual cause of failure, and a faint proof of infeasibility another.
        for strategy in (_DUAL, _PRIMAL):
            if status not in _SETTLED:
                self._highs.clearSolver()
                self.take_care()
                status = self._run(strategy)
        if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
            raise Unbounded
        if status not in _SETTLED:
            raise SolverFailed(f"HiGHS failed on an LP: {self._highs.modelStatusToString(status)}")
        self.feasible = status != _Status.kInfeasible
        self.effort += Effort(simplex_lps=1)
        return self.feasible

    def _run(self, strategy: int, iterations: int = 2**31 - 1) -> highspy.HighsModelStatus:
        self._budget.check()
        iterations = int(min(iterations, self._budget.iterations))
        _configure(self._highs, simplex_strategy=strategy, simplex_iteration_limit=iterations)
        _configure(self._highs, time_limit=self._highs.getRunTime() + self._budget.remaining)
        _run(self._highs)
        done = max(self._highs.getInfo().simplex_iteration_count, 0)
        self.effort += Effort(0, done)
        self._budget.iterations -= done
        if (status := self._highs.getModelStatus()) in _STOPPED:
            raise OutOfTime
        return status

    @property
    def objective(self) -> float:
        return self._highs.getObjectiveValue()

    @property
    def x(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    @property
    def reduced_costs(self) -> Floats:
        return np.array(self._highs.getSolution().col_dual)

    @property
    def row_duals(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual)

    @property
    def ray(self) -> Floats | None:
        """Row multipliers that prove infeasibility, signed like row duals."""
        _, exists, ray = self._highs.getDualRay()  # type: ignore[attr-defined]
        return np.array(ray) if exists else None

    @property
    def basis(self) -> Basis:
        """HiGHS's own list of statuses takes five times as long to read."""
        solution, basic = self._highs.getSolution(), -1 - np.arange(self._highs.getNumRow())
        if self._highs.getNumNz():  # or HiGHS has no basis, and crashes when asked for one
            status, basic = self._highs.getBasicVariables()  # type: ignore[attr-defined]
            _ok(status)
        value = np.array(solution.col_value + solution.row_value)
        is_high = self._upper - value < value - self._lower
        if (fixed := self._lower == self._upper).any():
            is_high[fixed] = np.array(solution.col_dual + solution.row_dual)[fixed] < 0
        statuses = np.where(is_high, _AT_UPPER, _AT_LOWER).astype(np.int8)
        statuses[np.where(basic < 0, self._columns - 1 - basic, basic)] = _BASIC
        return statuses

    def start_from(self, statuses: Basis) -> None:
        basis = highspy.HighsBasis()
        basis.col_status = _BASIS_STATUS[statuses[: self._columns]].tolist()
        basis.row_status = _BASIS_STATUS[statuses[self._columns :]].tolist()
        basis.alien, basis.valid = False, True  # or HiGHS would factorise it twice
        _ok(self._highs.setBasis(basis))

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        _ok(self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper))
        self._lower[columns], self._upper[columns] = lower, upper

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        _ok(self._highs.addRows(len(lower), lower, upper, matrix.nnz, starts, columns, matrix.data))
        self._lower, self._upper = np.append(self._lower, lower), np.append(self._upper, upper)


class RepeatedLp:
    """One small matrix that is solved very often with other numbers, at the least cost in calls."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        rows, columns = (np.zeros(count) for count in matrix.shape)
        self._highs = _load(
            Program(columns, columns, columns, columns > 0, matrix, rows, rows), False
        )
        self._rows, self._columns = (np.arange(count, dtype=np.int32) for count in matrix.shape)
        _configure(self._highs, presolve="off", simplex_dual_edge_weight_strategy=_DEVEX)

    def set_costs(self, costs: Floats) -> None:
        self._highs.changeColsCost(len(costs), self._columns, costs)

    def set_rows(self, lower: Floats, upper: Floats) -> None:
        change = self._highs.changeRowsBounds  # type: ignore[attr-defined]
        change(len(lower), self._rows, lower, upper)

    def set_coefficient(self, row: int, column: int, value: float) -> None:
        self._highs.changeCoeff(row, column, value)

    def solve(self, lower: Floats, upper: Floats) -> tuple[float, Floats] | None:
        """The optimum and its point, with these bounds on the columns. None if there is none."""
        self._highs.changeColsBounds(len(lower), self._columns, lower, upper)
        for _ in ("warm", "cold"):
            _run(self._highs)
            if self._highs.getModelStatus() == _Status.kOptimal:
                return self._highs.getObjectiveValue(), np.array(
                    self._highs.getSolution().col_value
                )
            self._highs.clearSolver()
        return None

    @property
    def duals(self) -> tuple[Floats, Floats]:
        """Of the rows, and of the columns."""
        solution = self._highs.getSolution()
        return np.array(solution.row_dual), np.array(solution.col_dual)


def with_basic_rows(basis: Basis, count: int) -> Basis:
    """For the same LP with this many more rows."""
    return np.append(basis, np.full(count, _BASIC, np.int8))


@dataclass(frozen=True)
class Limits:
    """When branch and bound may stop. Counts, unlike seconds, give the same answer every time."""

    relative_gap: float = 0.0
    absolute_gap: float = 1e-6
    nodes: int | None = None
    cut_rounds: int | None = None
    heuristics: bool = True
    presolve: bool = True
    #: For a small program that is one of many: leave out what costs most to set up.
    quick: bool = False


def branch_and_bound(
    program: Program,
    limits: Limits,
    budget: Budget,
    start: Floats | None = None,
    report: Callable[[MilpResult], None] | None = None,
) -> MilpResult:
    """Solve a MILP in this process. `report` hears of each better point and bound."""
    if not program.integer.any():
        lp = LinearProgram(program, budget)
        if not lp.solve():
            return MilpResult(None, np.inf, lp.effort)
        return MilpResult(lp.x, lp.objective, lp.effort)
    highs = _load(program, integer=True)
    _configure(highs, mip_rel_gap=limits.relative_gap, mip_abs_gap=limits.absolute_gap)
    _configure(highs, time_limit=budget.remaining, **({} if limits.heuristics else _BOUND_ONLY))
    _configure(highs, **(_QUICK if limits.quick else {}))
    _configure(highs, presolve="choose" if limits.presolve else "off")
    if limits.nodes is not None:
        _configure(highs, mip_max_nodes=limits.nodes)
    _subscribe(highs, limits, budget, report or (lambda _: None))
    if start is not None:
        _ok(highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start))
    _run(highs)
    status, info = highs.getModelStatus(), highs.getInfo()
    effort = Effort(max(info.mip_node_count, 0), max(info.simplex_iteration_count, 0))
    if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
        LinearProgram(program, budget).solve()  # raises if it is unbounded
        status = _Status.kInfeasible
    if status == _Status.kInfeasible:
        return MilpResult(None, np.inf, effort)
    if status not in (_Status.kOptimal, _Status.kSolutionLimit, *_STOPPED):
        raise SolverFailed(f"HiGHS failed on a MILP: {highs.modelStatusToString(status)}")
    found = info.primal_solution_status == _FEASIBLE
    x = np.array(highs.getSolution().col_value) if found else None
    return MilpResult(x, info.mip_dual_bound if info.mip_dual_bound < np.inf else -np.inf, effort)


def _subscribe(
    highs: highspy.Highs, limits: Limits, budget: Budget, report: Callable[[MilpResult], None]
) -> None:
    bound, rises = -np.inf, 0

    def on_point(event: Any) -> None:
        data = event.data_out
        report(MilpResult(np.array(data.mip_solution), bound, Effort(max(data.mip_node_count, 0))))

    def on_poll(event: Any) -> None:
        nonlocal bound, rises
        if bound < event.data_out.mip_dual_bound < np.inf:
            bound, rises = event.data_out.mip_dual_bound, rises + 1
            report(MilpResult(None, bound, Effort(max(event.data_out.mip_node_count, 0))))
        event.interrupt(budget.spent or rises > (limits.cut_rounds or np.inf))

    highs.cbMipImprovingSolution += on_point
    highs.cbMipInterrupt += on_poll
