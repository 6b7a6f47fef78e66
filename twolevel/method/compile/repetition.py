"""Check that a model with series is one period repeated, as it is about to be compiled."""

import numpy as np

from twolevel.errors import InputError
from twolevel.method.compile.layout import Layout, laid_once, laid_repeatedly
from twolevel.method.compile.stencil import Stencil
from twolevel.method.solver.program import Floats, Program

ADVICE = (
    "index it by the period, put whatever varies or is summed into a series, or declare no series"
)


def check_repeats(one: Stencil, many: Stencil, data: Floats) -> None:
    """Many periods, as Pyomo builds them, must be the same model as the one period repeated."""
    built = laid_once(many, data)
    repeated = laid_repeatedly(one, np.array([0, many.axis.length]), data, {})
    difference = _in_columns(built, repeated, many.axis.length) or _in_rows(built, repeated)
    ours, theirs = (np.append(p.cost, p.offset) for p in (built.program, repeated.program))
    if not (difference or np.allclose(ours, theirs, rtol=1e-9, atol=0)):
        difference = f"the objective '{many.objective.name}'"
    if difference:
        raise InputError(
            f"{difference} is not the same in every period, as a model with series must be: "
            f"{ADVICE}"
        )


def _in_columns(built: Layout, repeated: Layout, periods: int) -> str | None:
    columns, others = built.columns, repeated.columns
    ours, theirs = ([*c.design, *c.families, *c.loose] for c in (columns, others))
    if ours != theirs:
        odd = [label for label in (*ours, *theirs) if label not in ours or label not in theirs]
        return f"the index of '{odd[0].name}'" if odd else "the order of the variables"
    labels = [*columns.design, *np.repeat(np.array([*columns.families]), periods), *columns.loose]
    for what, key in (("a bound", "lower"), ("a bound", "upper"), ("the domain", "integer")):
        for at in np.flatnonzero(getattr(built.program, key) != getattr(repeated.program, key)):
            return f"{what} of '{labels[at]}'"
    return None


def _in_rows(built: Layout, repeated: Layout) -> str | None:
    """Rows may come in another order, so they are told apart by their slack at a random point."""
    largest = np.zeros(built.columns.count)
    np.maximum.at(largest, built.program.matrix.indices, np.abs(built.program.matrix.data))
    x = np.random.default_rng(0).uniform(1, 2, len(largest)) / np.where(largest > 0, largest, 1)
    for one, another in ((built, repeated), (repeated, built)):
        (own, noise), rows = _marks(one.program, x), one.rows
        other = np.sort(_marks(another.program, x)[0])
        unmatched = np.searchsorted(other, own + noise, "right") == np.searchsorted(
            other, own - noise
        )
        for row in np.flatnonzero(unmatched):
            return f"'{list(rows.families)[rows.family[row]].name}'"
    return None


def _marks(program: Program, x: Floats) -> tuple[Floats, Floats]:
    """One number for each row, from its slacks, and how far rounding may have moved it."""
    activity, size = program.matrix @ x, abs(program.matrix) @ x
    below, above = (
        np.where(np.isfinite(side), side - activity, 0)
        for side in (program.row_lower, program.row_upper)
    )
    marks = below + np.pi * above
    return marks, 1e-12 * (size + np.abs(marks))
