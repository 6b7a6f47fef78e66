"""The small integer program over the design that turns cuts into a bound and a next design."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import sparse

from twolevel.method.budget import Budget
from twolevel.method.design.builder import Builder
from twolevel.method.design.cuts import Box, Cut
from twolevel.method.model.problem import Problem
from twolevel.method.solver.highs import (
    Limits,
    LinearProgram,
    MilpResult,
    Unbounded,
    branch_and_bound,
)
from twolevel.method.solver.program import Floats, Ints, Program, incidence

_EXACT = Limits(relative_gap=1e-7, heuristics=False, presolve=False)
_ROUGH = Limits(relative_gap=0.05, heuristics=False)
#: A step must promise this share of the way from the best cost down to the bound.
_AMBITION = 0.1
#: And this share of what is known to be avoidable.
_BOLD = 0.7
#: With this many levels a step may miss its level, and is then so much longer for each unit.
_MANY_LEVELS, _MISSING = 60, 1000.0
_MANY_COUNTS = 30
_MOST_RESCALINGS = 4
#: An optimum below this is zero, and says nothing of the scale.
_NOTHING = 1e-7
_VAST = 1e6


@dataclass(frozen=True, eq=False)
class Proposal:
    """`design` ends with the levels that the master moves, if it moves any."""

    design: Floats
    bound: float


def key_of(design: Floats) -> tuple[float, ...]:
    return tuple(np.round(design, 9).tolist())


class Master:
    """Minimises the design's cost plus the blocks' weighted running costs, subject to the cuts.

    Each variable that blocks share appears once, so cuts made at different multipliers combine.
    `floors` are bounds on the blocks' running costs that hold before any cut. The rows that link
    the blocks are the master's, unless its one block is the `whole` horizon with those rows.
    """

    def __init__(
        self,
        problem: Problem,
        floors: Floats,
        budget: Budget,
        weights: Sequence[float] = (),
        whole: bool = False,
    ) -> None:
        self._problem, self._floors, self._budget, self._whole = problem, floors, budget, whole
        self._design, self._block_weights = problem.design_columns, weights or [1.0] * len(floors)
        self._cuts: list[Cut] = []
        self._levels, self._worths = np.zeros(0, dtype=np.intp), np.zeros(0)
        self._boldness, self._promised = 1.0, -np.inf
        #: The one design that it may propose, and the box that then stands for its `hull`.
        self.confined: tuple[Floats, Box] | None = None
        spans = (problem.program.upper - problem.program.lower)[self._design]
        self._capital = float(np.abs(problem.program.cost[self._design]) @ spans)
        self._begin(unit=1.0)

    def _begin(self, unit: float) -> None:
        """Write the program afresh, counting money in this unit."""
        self._builder, self._unit, program = Builder(), unit, self._problem.program
        self._rows_of_binaries: list[int] = []
        for at in self._design:
            limits = program.lower[at], program.upper[at], program.integer[at]
            self._builder.column(at, program.cost[at] / self._unit, *limits)
        for block, (floor, weight) in enumerate(
            zip(self._floors, self._block_weights, strict=True)
        ):
            self._builder.column(("block", block), weight, floor / self._unit, np.inf, False)
        self._write_own_rows()
        self._own_rows = self._builder.height
        self._rows_of_cuts: list[tuple[int, Cut]] = []
        self._built: Program | None = None
        #: The last optimum over all designs, and how many cuts there were.
        self._lowest: tuple[int, Proposal | None] | None = None
        self._moved = np.array(
            [*self._design, *map(self._shared, self._levels.tolist())], dtype=np.intp
        )
        for cut in self._cuts:
            self._write(cut)

    def _write_own_rows(self) -> None:
        problem, program = self._problem, self._problem.program
        own = program.with_rows(problem.design_rows if self._whole else problem.rows_of(-1, 0))
        for at in () if self._whole else problem.linked.own:
            limits = program.lower[at], program.upper[at], program.integer[at]
            self._builder.column(at, program.cost[at] / self._unit, *limits)
        for (start, stop), low, high in zip(
            pairwise(own.matrix.indptr), own.row_lower, own.row_upper, strict=True
        ):
            columns = [self._shared(column) for column in own.matrix.indices[start:stop]]
            for way, side in ((1, low), (-1, high)):
                if np.isfinite(side):
                    terms = zip(columns, way * own.matrix.data[start:stop], strict=True)
                    self._builder.at_least(way * side, terms)

    def move_too(self, levels: Ints, worths: Floats) -> None:
        """From now on, propose values for these shared columns too. `worths` are rough prices."""
        self._levels, self._worths = levels, worths
        self._begin(self._unit)

    def confine(self, design: Floats, hull: Box) -> None:
        """From now on, another master chooses the design and knows its rivals."""
        if self.confined is None or not np.array_equal(self.confined[0], design):
            self._lowest = None
        self.confined = design, hull

    def add(self, cut: Cut) -> None:
        is_first = cut.blocks and not any(other.blocks for other in self._cuts)
        self._cuts.append(cut)
        # Either part alone may be nothing but the solver's noise.
        size = max(abs(cut.constant), 1e-3 * self._capital)
        if is_first and size:
            self._begin(unit=size / 10)
        else:
            self._write(cut)

    def _write(self, cut: Cut) -> None:
        self._built = None
        if cut.box is not None and cut.gain == np.inf:
            self._builder.at_least(1, ((face, 1) for face in self._faces(cut.box)))
            return
        unit = self._unit if cut.blocks else 1
        faces = [] if cut.box is None else self._faces(cut.box)
        shared, kinks = [self._shared(column) for column in cut.columns], []
        if cut.kink is not None and cut.centre is not None:
            kinks = [
                (self._excess(at, cut.centre[at]), cut.kink[at])
                for at in np.flatnonzero(cut.kink).tolist()
            ]
        row = self._builder.at_least(
            (cut.constant + cut.gain) / unit,
            enumerate(-cut.slope / unit),
            ((self._builder.number["block", block], 1) for block in cut.blocks),
            zip(shared, cut.multipliers / unit, strict=True),
            ((face, cut.gain / unit) for face in faces),
            ((excess, kink / unit) for excess, kink in kinks),
        )
        self._rows_of_cuts.append((row, cut))

    def _shared(self, column: int) -> int:
        if column not in self._builder.number:
            program, limits = self._problem.program, self._problem.capacities
            at = self._builder.column(
                column, 0, program.lower[column], program.upper[column], False
            )
            for row in limits.on(np.array([column])):
                slope = limits.slope[[row]].toarray()[0]
                self._builder.at_least(-limits.constant[row], enumerate(slope), [(at, -1)])
        return self._builder.number[column]

    def _beyond(self, at: int, way: int, face: float) -> int:
        """A binary that can be one only if this count is above `face`, or with `way` -1 below."""
        if (key := (at, way, face)) not in self._builder.number:
            far = (self._problem.program.lower if way > 0 else self._problem.program.upper)[at]
            beyond = self._builder.column(key, 0, 0, 1, True)
            terms = (at, way), (beyond, way * (far - face) - 1)
            self._rows_of_binaries.append(self._builder.at_least(way * far, terms))
        return self._builder.number[key]

    def _excess(self, at: int, centre: float) -> int:
        """A variable that is at most max(0, this count - centre)."""
        if (key := (at, "excess", centre)) not in self._builder.number:
            program, beyond = self._problem.program, self._beyond(at, 1, centre)
            lower, upper = program.lower[at], program.upper[at]
            excess = self._builder.column(key, 0, 0, upper - centre, False)
            self._builder.at_least(0, [(beyond, upper - centre), (excess, -1)])
            terms = (at, 1), (beyond, lower - centre), (excess, -1)
            self._rows_of_binaries.append(self._builder.at_least(lower, terms))
        return self._builder.number[key]

    def _faces(self, box: Box) -> list[int]:
        program = self._problem.program
        return [
            self._beyond(at, way, face[at])
            for at in self._design[program.integer[self._design]]
            for way, face, limit in ((1, box.upper, program.upper), (-1, box.lower, program.lower))
            if face[at] != limit[at]
        ]

    @property
    def _program(self) -> Program:
        if self._built is None:
            self._built = self._builder.program(self._problem.program.offset / self._unit)
        return self._built

    def _view(self, design: Floats | None = None) -> Program:
        """The program that steers the search, or that bounds this one design."""
        if design is None:
            return self._program if self.confined is None else self._view(self.confined[0])
        return self._program.with_fixed(self._moved[: len(design)], design)

    def _within(self, box: Box) -> Program:
        return self._program.with_bounds(self._design, box.lower, box.upper)

    def _solve(self, program: Program, limits: Limits) -> MilpResult:
        result = branch_and_bound(program, limits, self._budget)
        self._budget.check()
        return result

    def _design_of(self, x: Floats) -> Floats:
        # A program derived from the master's may have more columns.
        return self._program.snapped(x[: len(self._program.cost)])[self._moved]

    def lowest(
        self, design: Floats | None = None, marks: Sequence[float] = (), outside: Sequence[Box] = ()
    ) -> Proposal | None:
        """The design with the lowest bound, or this one's bound. None if the cuts allow none.

        The caller may say that it only matters between which of some `marks` the bound lies, and
        may look only `outside` some boxes.
        """
        view = partial(self._outside, outside, partial(self._view, design))
        if design is not None or outside:
            return self._lowest_of(view)
        if self._lowest is None or self._lowest[0] != len(self._cuts):
            self._lowest = len(self._cuts), self._lowest_of(view)
        return self._lowest[1]

    def _lowest_of(self, view: Callable[[], Program]) -> Proposal | None:
        for _ in range(_MOST_RESCALINGS):
            result = self._minimum(view())
            if result.x is None or (factor := self._misscaled(result.x)) == 1:
                return self._proposal(result)
            self._begin(unit=self._unit * factor)
        return self._proposal(replace(result, bound=-np.inf))

    def _misscaled(self, x: Floats) -> float:
        """By what to multiply the unit of money, so that HiGHS can be trusted about this optimum.

        Its tolerances are absolute, and what it lets pass on a cost grows with the variable.
        """
        size = np.abs(self._program.cost * x).sum()
        least = max(np.abs(x[self._design]).max(initial=0) / 100, 1)
        if size * self._unit < _NOTHING or least <= size <= 1e5 * least:
            return 1
        return size / least / 100

    def _minimum(self, program: Program) -> MilpResult:
        try:
            return self._checked(program, self._solve(program, _EXACT))
        except Unbounded:  # some block has no cut yet
            return replace(
                self._solve(replace(program, cost=0 * program.cost), _EXACT), bound=-np.inf
            )

    def _checked(self, program: Program, result: MilpResult) -> MilpResult:
        """HiGHS's MILPs can end wrong where a size in the millions meets a faint slope.

        So the bound is found once more with such sizes in their own units, and not whole.
        """
        if result.x is None or np.abs(sizes := result.x[self._design]).max(initial=0) < _VAST:
            return result
        unit = np.ones(len(program.cost))
        unit[self._design] = np.where(np.abs(sizes) < _VAST, 1, np.abs(sizes))
        scaled = replace(
            program,
            cost=program.cost * unit,
            lower=program.lower / unit,
            upper=program.upper / unit,
            integer=program.integer & (unit == 1),
            matrix=sparse.csr_array(program.matrix.multiply(unit)),
        )
        return replace(result, bound=min(result.bound, self._solve(scaled, _EXACT).bound))

    def _proposal(self, result: MilpResult) -> Proposal | None:
        if result.x is None:
            return None
        return Proposal(self._design_of(result.x), result.bound * self._unit)

    def _optimum_at(self, design: Floats) -> tuple[Floats, Floats] | None:
        """The best point with this design, and the rows' duals with its integers held."""
        program = self._view(design)
        if (x := self._minimum(program).x) is None:
            return None
        whole = np.flatnonzero(program.integer)
        lp = LinearProgram(program.with_fixed(whole, np.round(x[whole])), self._budget)
        return (lp.x, lp.row_duals) if lp.solve() else (x, np.zeros(len(program.row_lower)))

    def mix(self, design: Floats) -> list[tuple[float, Cut]]:
        """The cuts that set this design's bound, each with its weight. A block's add up to one."""
        if (found := self._optimum_at(design)) is None:
            return []
        weights = ((found[1][row], cut) for row, cut in self._rows_of_cuts)
        return [(weight, cut) for weight, cut in weights if weight and cut.blocks]

    def prices_at(self, design: Floats) -> tuple[Floats, Floats]:
        """The best levels for this design, after it, and what the linking rows charge for each."""
        if (found := self._optimum_at(design)) is None:
            return np.append(design, 0 * self._worths), 0 * self._worths
        (x, duals), own = found, slice(self._own_rows)
        prices = -(duals[own] @ self._program.matrix[own]) * self._unit
        return self._design_of(x), prices[self._moved[len(design) :]]

    def tangent(self, design: Floats) -> Cut | None:
        """One cut on the whole cost, which holds at every design: all rows, summed by their duals.

        Where the linking rows have binaries, the sum gives only its slope, and a MILP its height.
        """
        if (found := self._optimum_at(design)) is None:
            return None
        (x, duals), program = found, self._program
        duals[self._rows_of_binaries] = 0
        slope = (program.cost - duals @ program.matrix)[self._design] * self._unit
        active = [(duals[row], cut) for row, cut in self._rows_of_cuts if duals[row] > 0]
        kink = sum((w * cut.kink for w, cut in active if cut.kink is not None), 0 * slope)
        flat = Cut(range(1), -float(slope @ design), slope, kink=kink, centre=design)
        if self.is_convex and duals.any():
            gains = sum(w * cut.gain for w, cut in active if cut.box and cut.box.holds(design))
            height = program.objective(x) * self._unit - gains
        else:
            height = self.least_above(
                flat, Box.around(design, self._problem, np.zeros(len(design), dtype=bool))
            )
        return replace(flat, constant=flat.constant + height) if np.isfinite(height) else None

    @property
    def is_convex(self) -> bool:
        """Whether the bound is convex in the design, but for the cuts' kinks and boxes."""
        return not self._problem.program.integer[self._problem.linked.own].any()

    def least_above(self, cut: Cut, box: Box) -> float:
        """By how much, at least, the bound exceeds a `tangent` at every design in the box."""
        assert cut.kink is not None and cut.centre is not None
        program, kinked = self._within(box), np.flatnonzero(cut.kink)
        cost, count, width = program.cost.copy(), len(kinked), len(program.cost)
        cost[self._design] -= cut.slope / self._unit
        # The gap at which HiGHS stops is relative, so the objective keeps its size.
        offset = program.offset + float(cut.slope @ cut.centre) / self._unit
        program = replace(program, cost=cost, offset=offset)
        program = program.plus_columns(
            sparse.csr_array((len(program.row_lower), count)),
            *(cut.kink[kinked] / self._unit, np.zeros(count), np.full(count, np.inf)),
        )
        excesses = -incidence(np.arange(count), kinked, (count, width)), sparse.eye_array(count)
        program = program.plus_rows(
            sparse.hstack(excesses, format="csr"), -cut.centre[kinked], np.full(count, np.inf)
        )
        return self._minimum(program).bound * self._unit - cut.at(cut.centre)

    def _outside(self, boxes: Sequence[Box], view: Callable[[], Program]) -> Program:
        """That view, with a no-good cut for each of these boxes."""
        if not boxes:
            return view()
        faces, self._built = [self._faces(box) for box in boxes], None
        rows = np.repeat(np.arange(len(faces)), [len(some) for some in faces])
        columns = np.array([face for some in faces for face in some], dtype=np.intp)
        matrix = incidence(rows, columns, (len(faces), len(self._program.cost)))
        return view().plus_rows(matrix, np.ones(len(faces)), np.full(len(faces), np.inf))

    def step(
        self, centre: Floats, bound: float, enough: float, avoidable: float = 0
    ) -> Floats | None:
        """The design near `centre` to try next, so as to raise the bound to `enough`.

        This is the level method. Short steps give cuts that matter near the optimum. They double
        for as long as they keep half of what they promise. What is `avoidable` of the centre's
        cost, such as a penalty, is no reason for a short step.
        """
        self._boldness = 2 * self._boldness if enough <= self._promised else 1
        room = enough - bound
        promise = min(self._boldness * _AMBITION * min(room, 0.1 * abs(enough)), room / 2)
        promise = max(promise, _BOLD * min(avoidable, room))
        self._promised = enough - promise / 2
        return self.nearest(centre, enough - promise)

    def beyond(self, point: Floats, refused: Floats) -> Floats:
        """Feasibility cuts alone would creep up on the least sizes. So step twice as far."""
        program, counted, further = self._problem.program, self._problem.counted, point.copy()
        own, sizes = point[: len(counted)], np.flatnonzero(~program.integer[: len(counted)])
        further[sizes] = (2 * own - refused)[sizes].clip(program.lower[sizes], program.upper[sizes])
        is_alike = len(sizes) and np.array_equal(own[counted], refused[counted])
        return further if is_alike and self.lowest(further) else point

    def _below(self, level: float) -> Program:
        program = self._view()
        row = sparse.csr_array(program.cost[None])
        ceiling = np.array([level / self._unit - program.offset])
        below = program.plus_rows(row, np.array([-np.inf]), ceiling)
        return replace(below, cost=0 * program.cost, offset=0.0)

    def nearest(self, centre: Floats, level: float = np.inf) -> Floats | None:
        """Of the designs whose bound is at most `level`, one that is close to `centre`."""
        program, moved, designs = self._below(level), self._moved, len(self._design)
        if level < np.inf:
            program = self._towards_lowest(program, centre)
        level_row = len(program.row_lower) - 1
        count, width = len(moved), len(program.cost)
        # Each design variable has a distance of its own. The levels share one, the largest, or a
        # step would move a single month.
        distance = np.minimum(np.arange(count), designs)
        weight = self._weights(centre)
        picked = sparse.diags_array(weight) @ incidence(np.arange(count), moved, (count, width))
        away = incidence(np.arange(count), distance, (count, designs + 1))
        program = program.plus_columns(
            sparse.csr_array((len(program.row_lower), designs + 1)),
            *(np.ones(designs + 1), np.zeros(designs + 1), np.full(designs + 1, np.inf)),
        )
        for way in (1, -1):
            rows = sparse.hstack([way * picked, away], format="csr")
            program = program.plus_rows(rows, way * weight * centre, np.full(count, np.inf))
        gives_way = len(self._levels) >= _MANY_LEVELS and level < np.inf
        if gives_way:  # or HiGHS can take minutes to see that a node cannot reach the level
            slack = -incidence(np.array([level_row]), np.array([0]), (len(program.row_lower), 1))
            program = program.plus_columns(slack, *np.array([[_MISSING], [0], [np.inf]]))
        x = self._solve(program, _ROUGH).x
        return None if x is None or (gives_way and x[-1] > 1 / _MISSING) else self._design_of(x)

    def _towards_lowest(self, program: Program, centre: Floats) -> Program:
        """Many counts make the nearest design hard to find. They then stay short of the lowest."""
        counts, lowest = np.flatnonzero(self._problem.counted), self._lowest and self._lowest[1]
        if len(counts) < _MANY_COUNTS or not lowest or self.confined is not None:
            return program
        ends = centre[counts], lowest.design[counts]
        return program.with_bounds(counts, np.minimum(*ends), np.maximum(*ends))

    def _weights(self, centre: Floats) -> Floats:
        """How far a change of one is. A tenth of a size is like one unit of a count."""
        program, designs = self._problem.program, len(self._design)
        span, cost = (program.upper - program.lower)[:designs], np.abs(program.cost[:designs])
        tenth = np.maximum(np.abs(centre[:designs]), span / 100) / 10 + (span == 0)
        unit = np.where(self._problem.counted, 1, tenth)
        own = (np.sqrt(cost / self._unit * unit) + 1e-4 / np.maximum(span / unit, 1)) / unit
        worth = self._worths / self._unit
        held = max(np.abs(worth * centre[designs:]).max(initial=0) / 10, 1e-3)
        return np.concatenate([own, worth / np.sqrt(held)])

    def hull(self, level: float, inside: Floats, held: Ints) -> Box:
        """A box around `inside` and the designs whose bound is at most `level`.

        The `held` variables stay as they are inside. Continuous ones keep their whole range, since
        no binary can tell their faces.
        """
        if self.confined is not None:
            return self.confined[1]
        program, design = self._below(level).with_fixed(held, inside[held]), self._design
        corners = [program.lower[design], program.upper[design]]
        for at in np.setdiff1d(design[self._problem.counted], held):
            for corner, way in zip(corners, (1, -1), strict=True):
                cost = way * (np.arange(len(program.cost)) == at).astype(float)
                x = self._solve(replace(program, cost=cost), _EXACT).x
                corner[at] = inside[at] if x is None else np.round(x[at])
        return Box(np.minimum(corners[0], inside), np.maximum(corners[1], inside))
