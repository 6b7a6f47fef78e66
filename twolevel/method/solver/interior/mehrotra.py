"""Mehrotra's predictor-corrector method, for min c·x with a·x - s = b and s ≥ 0 in each row.

An equality's slack s is always zero. z are the rows' duals. A Newton step towards s·z = t solves

    a·dx - ds + δ·dz = b + s - a·x      Aᵀdz - ε·dx = c - Aᵀz      z·ds + s·dz = t - s·z,

in which δ and ε only damp the step, and so do not move the solution. With w = 1 / (s/z + δ) and
g = b - a·x + t/z, that is (AᵀWA + εI)·dx = Aᵀ(z + w·g) - c, and then dz = w·(g - a·dx).
"""

from typing import NamedTuple

from twolevel.method.solver.interior.cholesky import assemble, factorise, substitute
from twolevel.method.solver.interior.compiled import compiled, step
from twolevel.method.solver.interior.lanes import (
    Vector,
    any_positive,
    if_positive,
    larger,
    magnitude,
    room_for,
    smaller,
    vectors,
    zeros,
)
from twolevel.method.solver.interior.packing import Packed
from twolevel.method.solver.interior.symbolic import Pattern
from twolevel.method.solver.program import Floats

_DELTA = 2e-9
#: A step goes this share of the way to where a slack or a dual would be zero.
_TO_BOUNDARY = 0.995
#: A dual objective of this many times the LP's size suggests that the LP is infeasible.
_DIVERGED = 100
#: A scaled row with no larger residual is met.
FEASIBLE = 1e-7


class Iterate(NamedTuple):
    """A point, a step from it, and room to work. `shortfall` is b - a·x."""

    x: Floats
    dx: Floats
    s: Floats
    z: Floats
    ds: Floats
    dz: Floats
    w: Floats
    g: Floats
    shortfall: Floats
    factor: Floats
    #: For each lane: the iterations that it took, and its rows' worst residual at the end.
    report: Floats

    @classmethod
    def for_(cls, lp: Packed, pattern: Pattern) -> "Iterate":
        counts = len(lp.cost), len(pattern.starts) - 1, *[len(lp.side)] * 7, len(pattern.rows), 2
        return cls(*map(room_for, counts))


@compiled
def iterate(lp: Packed, pattern: Pattern, at: Iterate, accuracy: Floats, most: int) -> None:
    """Each lane stops by itself, and then keeps its point while the others go on."""
    pairs, report = _start(lp, at), vectors(at.report)
    report[0], going = zeros(), zeros() + 1.0
    for iteration in range(most + 1):
        mean, report[1] = _measure(lp, at, pairs)
        gap, size = _duality_gap(lp, at)
        error = larger(mean * pairs, magnitude(gap)) / size
        is_open = larger(error - vectors(accuracy)[0], report[1] - FEASIBLE)
        going = if_positive(smaller(is_open, gap + _DIVERGED * (size + pairs)), going, 0.0)
        if iteration == most or not any_positive(going):
            break
        report[0] += going
        assemble(lp, pattern, at.w, at.factor)
        factorise(pattern, len(at.x), at.factor)
        primal, dual = _direction(lp, pattern, at)  # the predictor, with t = 0
        _centre(at, mean, pairs, primal, dual)
        primal, dual = _direction(lp, pattern, at)  # the corrector
        _advance(at, going, primal, dual)


@step
def _start(lp: Packed, at: Iterate) -> Vector:
    """A point well inside, which need not be feasible. Returns the number of inequalities."""
    x, s, z = vectors(at.x), vectors(at.s), vectors(at.z)
    side, has_slack = vectors(lp.side), vectors(lp.has_slack)
    pairs = zeros()
    for column in range(len(at.x)):
        x[column] = zeros()
    for row in range(len(at.s)):
        s[row] = has_slack[row] * larger(0.0 - side[row], 1.0)
        z[row] = if_positive(s[row], 1.0 / s[row], 0.0)
        pairs += has_slack[row]
    return larger(pairs, 1.0)


@step
def _measure(lp: Packed, at: Iterate, pairs: Vector) -> tuple[Vector, Vector]:
    """Set the shortfalls, w, and the predictor's g. Returns the mean s·z and worst residual."""
    values, side = vectors(lp.values), vectors(lp.side)
    x, s, z = vectors(at.x), vectors(at.s), vectors(at.z)
    w, g, shortfall = vectors(at.w), vectors(at.g), vectors(at.shortfall)
    products, worst = zeros(), zeros()
    for row in range(len(at.s)):
        short = side[row]
        for entry in range(lp.starts[row], lp.starts[row + 1]):
            short -= values[entry] * x[lp.columns[entry]]
        shortfall[row] = g[row] = short
        w[row] = if_positive(s[row], z[row] / (s[row] + _DELTA * z[row]), 1 / _DELTA)
        worst = larger(worst, magnitude(short + s[row]))
        products += s[row] * z[row]
    return products / pairs, worst


@step
def _duality_gap(lp: Packed, at: Iterate) -> tuple[Vector, Vector]:
    """c·x - b·z; and as a yardstick for it, the sum of the sizes of the terms of c·x."""
    cost, side, x, z = vectors(lp.cost), vectors(lp.side), vectors(at.x), vectors(at.z)
    gap, size = zeros(), zeros() + 1e-3
    for column in range(len(at.x)):
        term = cost[column] * x[column]
        gap, size = gap + term, size + magnitude(term)
    for row in range(len(at.z)):
        gap -= side[row] * z[row]
    return gap, size


@step
def _direction(lp: Packed, pattern: Pattern, at: Iterate) -> tuple[Vector, Vector]:
    """Newton's step for the present g. Returns how far the slacks and the duals allow it to go."""
    values, cost, dx = vectors(lp.values), vectors(lp.cost), vectors(at.dx)
    s, z, ds, dz = vectors(at.s), vectors(at.z), vectors(at.ds), vectors(at.dz)
    w, g, shortfall = vectors(at.w), vectors(at.g), vectors(at.shortfall)
    for column in range(len(at.dx)):
        dx[column] = 0.0 - cost[column] if column < len(at.x) else zeros()
    own = len(at.dx) - len(at.s)  # the long rows come last, and dx[row + own] is their -dz
    for row in range(len(at.s)):
        pull = z[row] + w[row] * g[row]
        if row + own >= len(at.x):
            pull, dx[row + own] = z[row], g[row]
        for entry in range(lp.starts[row], lp.starts[row + 1]):
            dx[lp.columns[entry]] += values[entry] * pull
    substitute(pattern, at.factor, at.dx)
    primal, dual = zeros() - 1e-30, zeros() - 1e-30
    for row in range(len(at.s)):
        change = zeros()
        for entry in range(lp.starts[row], lp.starts[row + 1]):
            change += values[entry] * dx[lp.columns[entry]]
        dz[row] = w[row] * (g[row] - change) if row + own < len(at.x) else 0.0 - dx[row + own]
        share = if_positive(s[row], dz[row] / z[row], 0.0)
        ds[row] = g[row] - shortfall[row] - s[row] * (1.0 + share)
        primal = smaller(ds[row] / s[row], primal)  # an equality's 0 / 0 is never smaller
        dual = smaller(share, dual)
    return smaller(-_TO_BOUNDARY / primal, 1.0), smaller(-_TO_BOUNDARY / dual, 1.0)


@step
def _centre(at: Iterate, mean: Vector, pairs: Vector, primal: Vector, dual: Vector) -> None:
    """Set g for the corrector. The more the predictor would gain, the lower is the target t."""
    s, z, ds, dz = vectors(at.s), vectors(at.z), vectors(at.ds), vectors(at.dz)
    g, shortfall, products = vectors(at.g), vectors(at.shortfall), zeros()
    for row in range(len(at.s)):
        products += (s[row] + primal * ds[row]) * (z[row] + dual * dz[row])
    left = products / pairs / mean
    target = mean * larger(smaller(left * left * left, 1.0), 0.005)
    # After a short predictor, its second-order term is a poor guide.
    trust = smaller(2.0 * smaller(primal, dual), 1.0)
    for row in range(len(at.s)):
        t = target - trust * ds[row] * dz[row]
        g[row] = shortfall[row] + if_positive(s[row], t / z[row], 0.0)


@step
def _advance(at: Iterate, going: Vector, primal: Vector, dual: Vector) -> None:
    x, dx = vectors(at.x), vectors(at.dx)
    s, z, ds, dz = vectors(at.s), vectors(at.z), vectors(at.ds), vectors(at.dz)
    for column in range(len(at.x)):
        x[column] = if_positive(going, x[column] + primal * dx[column], x[column])
    for row in range(len(at.s)):
        s[row] = if_positive(going, s[row] + primal * ds[row], s[row])
        z[row] = if_positive(going, z[row] + dual * dz[row], z[row])
