"""The design that all scenarios share, as a problem of its own. The coordinator has no other."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from twolevel.errors import InputError
from twolevel.method.design.cuts import Box, Cut
from twolevel.method.model.naming import Axis, Label
from twolevel.method.model.problem import Problem, Units
from twolevel.method.record import Size
from twolevel.method.refine.confined import Visit
from twolevel.method.risk import Risk
from twolevel.method.solver.program import Floats, Ints, Mask, Program, incidence


@dataclass(frozen=True, eq=False)
class Outline:
    """What a scenario says of itself. `program` has its design, and the rows on that alone.

    Scenarios with one `shape` differ only in their numbers.
    """

    labels: tuple[Label, ...]
    program: Program
    units: Units
    switched: Mask
    fallback: Floats | None
    size: Size
    digest: str
    shape: int
    is_study: bool

    @classmethod
    def of(cls, problem: Problem) -> "Outline":
        design, fallback = problem.design_columns, problem.fallback
        shape = problem.families, problem.day_edges.tobytes(), problem.design
        return cls(
            problem.design,
            replace(problem.design_program, offset=0.0),
            problem.units.of_columns(design),
            problem.switched,
            None if fallback is None else fallback[design],
            problem.program.size,
            problem.digest,
            zlib.crc32(repr(shape).encode()),
            problem.is_study,
        )


@dataclass(frozen=True, eq=False)
class Frame:
    """Turns a scenario's figures into the first stage's and back, since each has its own units.

    Its design is the first stage's at `places`, times `scale`. One of its units of money is `money`
    of the first stage's, and the first stage's master counts `capital` for the design itself.
    """

    places: Ints
    scale: Floats
    money: float
    whole: Box
    capital: Floats

    def inward(self, design: Floats) -> Floats:
        return design[self.places] * self.scale

    def outward(self, own: Floats, others: Floats) -> Floats:
        """`others` has the variables that this scenario lacks."""
        design = others.copy()
        design[self.places] = own / self.scale
        return design

    def visit(self, visit: Visit) -> Visit:
        hull, smaller = visit.hull, visit.smaller
        return replace(
            visit,
            design=self.inward(visit.design),
            allowed=visit.allowed and visit.allowed / self.money,
            cutoff=visit.cutoff / self.money,
            slack=visit.slack / self.money,
            hull=hull and Box(self.inward(hull.lower), self.inward(hull.upper)),
            smaller=None if smaller is None else self.inward(smaller),
        )

    def slope(self, own: Floats) -> Floats:
        return self.outward(own * self.scale**2, 0 * self.capital)

    def box(self, own: Box) -> Box:
        lower, upper = self.whole.lower, self.whole.upper
        return Box(
            np.maximum(self.outward(own.lower, lower), lower),
            np.minimum(self.outward(own.upper, upper), upper),
        )

    def cut(self, own: Cut, number: int) -> Cut:
        """For the master's block of this number."""
        money = self.money if own.blocks else 1.0
        cut = Cut(range(0), money * own.constant, money * self.slope(own.slope))
        cut = replace(cut, box=own.box and self.box(own.box), gain=money * own.gain)
        if own.kink is not None and own.centre is not None and own.kink.any():
            centre = self.outward(own.centre, self.whole.lower)
            cut = replace(cut, kink=money * self.slope(own.kink), centre=centre)
        if not own.blocks:
            return cut
        return replace(cut, blocks=range(number, number + 1), slope=cut.slope - self.capital)

    def program(self, own: Program) -> Program:
        """A scenario's rows on its design alone, over the first stage's design."""
        shape = len(self.places), len(self.capital)
        placing = sparse.diags_array(self.scale) @ incidence(
            np.arange(shape[0]), self.places, shape
        )
        return replace(own, matrix=sparse.csr_array(own.matrix @ placing))


@dataclass(frozen=True, eq=False)
class FirstStage:
    """`problem` has the design at its mean price, and a column for the rest of the cost."""

    problem: Problem
    frames: tuple[Frame, ...]
    outlines: tuple[Outline, ...]
    risk: Risk

    @classmethod
    def of(cls, outlines: Sequence[Outline], risk: Risk) -> "FirstStage":
        if len({np.sign(outline.units.money) for outline in outlines}) > 1:
            raise InputError("some scenarios minimise, and others maximise")
        labels = tuple(dict.fromkeys(label for outline in outlines for label in outline.labels))
        places = [np.array([*map(labels.index, o.labels)], dtype=np.intp) for o in outlines]
        count, money = len(labels), outlines[0].units.money
        unit, (integer, whole) = np.ones(count), np.zeros((2, count), dtype=bool)
        for at, outline in zip(reversed(places), reversed(outlines), strict=True):
            unit[at] = outline.units.column
            integer[at] |= outline.program.integer
            whole[at] |= outline.units.whole
        unit[integer] = 1
        limits, capital = Box(np.full(count, -np.inf), np.full(count, np.inf)), np.zeros(count)
        frames = tuple(
            Frame(at, unit[at] / o.units.column, o.units.money / money, limits, capital)
            for at, o in zip(places, outlines, strict=True)
        )
        for frame, outline, share in zip(frames, outlines, risk.probabilities, strict=True):
            own = frame.box(Box(outline.program.lower, outline.program.upper))
            limits.lower[:], limits.upper[:] = own.lower, own.upper
            capital += share * frame.money * frame.slope(outline.program.cost)
        rows = _distinct_rows([f.program(o.program) for f, o in zip(frames, outlines, strict=True)])
        program = Program(capital, limits.lower, limits.upper, integer, *rows).plus_columns(
            sparse.csr_array((len(rows[1]), 1)), np.ones(1), np.full(1, -np.inf), np.full(1, np.inf)
        )
        # Its digest, which names a checkpoint, must cover all that the scenarios and the risk are.
        identity = [o.digest for o in outlines], risk.probabilities.tolist(), risk.weight, risk.tail
        problem = Problem(
            program=program,
            design=labels,
            families=(),
            loose=(Label("running cost"),),
            row_families=(Label("design"),),
            row_family=np.zeros(len(rows[1]), dtype=np.intp),
            row_period=np.full(len(rows[1]), -1),
            profile_length=1,
            day_edges=np.arange(2),
            block_edges=np.arange(2),
            units=Units(np.append(unit, 1), np.ones(1), money, np.append(whole, False)),
            axis=Axis(1),
            added=1,
            is_study=outlines[0].is_study,
            stands_for=repr(identity),
        )
        return cls(problem, frames, tuple(outlines), risk)

    @property
    def size(self) -> Size:
        """That of the extensive form, in which the design appears once."""
        sizes = np.sum([[*vars(outline.size).values()] for outline in self.outlines], axis=0)
        for outline in self.outlines[1:]:
            sizes -= [*vars(outline.program.size).values()]
        return Size(*sizes.tolist())

    @property
    def switched(self) -> Mask:
        switched = np.zeros(len(self.problem.design), dtype=bool)
        for frame, outline in zip(self.frames, self.outlines, strict=True):
            switched[frame.places] |= outline.switched
        return switched & self.problem.counted

    def largest(self, designs: Sequence[Floats | None]) -> Floats:
        """A design of the first stage that has at least what each scenario asks for, if it asks."""
        lower = self.problem.program.lower[:-1]
        pairs = zip(self.frames, designs, strict=True)
        return np.max([lower, *(f.outward(y, lower) for f, y in pairs if y is not None)], axis=0)

    def completed(self, frame: Frame, own: Floats) -> Floats:
        """One scenario's design. A variable that it lacks is the least that the rows allow."""
        program = self.problem.design_program
        design = frame.outward(own, program.lower)
        least = program.with_fixed(frame.places, design[frame.places]).tightened(len(design) + 1)
        return frame.outward(own, np.minimum(least.lower, program.upper))

    def costs(self, own: Sequence[float] | Floats) -> Floats:
        """The scenarios' own figures, in the first stage's money."""
        return np.array(own) * [frame.money for frame in self.frames]

    def point(self, design: Floats, cost: float) -> Floats:
        """The point of `problem` that has this design and this cost."""
        return np.append(design, cost - self.problem.program.cost[:-1] @ design)


def _distinct_rows(parts: Sequence[Program]) -> tuple[sparse.csr_array, Floats, Floats]:
    tables = [np.column_stack([p.matrix.toarray(), p.row_lower, p.row_upper]) for p in parts]
    rows = np.unique(np.vstack(tables), axis=0)
    return sparse.csr_array(rows[:, :-2]), rows[:, -2].copy(), rows[:, -1].copy()
