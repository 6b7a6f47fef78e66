"""A short cut through the MILP phase: search the designs with LPs, and dive for the rest.

With the design fixed, the coarse LP solves several times faster and nearly picks one pattern a day
by itself. Its cuts on the design prove the usual gaps long before branch and bound would.
"""

from dataclasses import replace

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.coarse.cut_loop import CoarseModel, lp_phase
from twolevel.method.design.cuts import Box, Cut, benders_cut, least, no_good_cut
from twolevel.method.design.master import Master, key_of
from twolevel.method.model.problem import Problem
from twolevel.method.solver.highs import LinearProgram
from twolevel.method.solver.program import TOLERANCE, Floats, Ints, Mask, relative_gap
from twolevel.method.solver.rounding import is_close, roundings

#: A dive takes the choices that the LP favours by at least this much, and solves again.
_CONFIDENCE = (0.8, 0.6, 0.0)
_MOST_STEPS, _MOST_DIVES = 200, 6


def dive(
    problem: Problem,
    coarse: CoarseModel,
    start: Floats,
    gap: float,
    budget: Budget,
    searches: bool = True,
) -> bool:
    """True if the MILP phase can be skipped: the gap is proven, or there is no solution at all.

    Otherwise that phase is left with the designs that could still do better. Unless it `searches`,
    it ends with its first dive.
    """
    master, most_dives = _master(problem, budget), _MOST_DIVES if searches else 1
    relaxed: dict[tuple[float, ...], tuple[float, Cut]] = {}
    refused: set[tuple[float, ...]] = set()
    dived: set[tuple[float, ...]] = set()
    for _ in range(_MOST_STEPS):
        lowest = master.lowest()
        if lowest is None or relative_gap(coarse.best_cost, lowest.bound) <= gap:
            return True
        design: Floats | None = lowest.design
        if not relaxed:
            design = master.nearest(start)
        else:
            best = min(relaxed, key=lambda key: relaxed[key][0])
            coarse.promising = np.array(best)
            enough = relaxed[best][0] - abs(relaxed[best][0]) * max(gap / 2, 1e-6)
            if coarse.best is not None and lowest.bound < enough:
                design = master.step(np.array(best), lowest.bound, enough)
            elif best not in dived:
                design = np.array(best)
        design = lowest.design if design is None else design
        # A cut may be too slight to move the master, as with a big M.
        if (key := key_of(design)) in dived | refused or len(dived) == most_dives:
            break
        if key in relaxed:
            dived.add(key)
            master.add(_descend(problem, coarse, design, relaxed[key][1]))
            continue
        master.add(cut := _relax(problem, coarse, design))
        if cut.blocks:
            relaxed[key] = coarse.lp.objective, cut
            coarse.phase = "search"
        else:
            refused.add(key)
    if coarse.best is not None:
        level = coarse.best_cost - gap * abs(coarse.best_cost)
        coarse.designs = master.hull(
            level, coarse.best[problem.design_columns], problem.design_columns[:0]
        )
    return False


def relax_near(problem: Problem, coarse: CoarseModel, start: Floats, budget: Budget) -> bool:
    """Run the LP phase at the design nearest to `start` that has a solution, if one is found."""
    master, refused = _master(problem, budget), set[tuple[float, ...]]()
    while len(refused) < _MOST_STEPS:
        if (design := master.nearest(start)) is None or key_of(design) in refused:
            break
        if (cut := _relax(problem, coarse, design)).blocks:
            return True
        master.add(cut)
        refused.add(key_of(design))
    return False


def _master(problem: Problem, budget: Budget) -> Master:
    full, running = problem.program, slice(len(problem.design), None)
    floor = least(full.cost[running], full.lower[running], full.upper[running])
    return Master(problem, np.array([floor]), budget, whole=True)


def _relax(problem: Problem, coarse: CoarseModel, design: Floats) -> Cut:
    """Run the LP phase at one design."""
    coarse.lp.set_bounds(problem.design_columns, design, design)
    _allow(coarse, np.ones(len(coarse.semi.choices), dtype=bool))
    lp_phase(coarse)
    cut, full = benders_cut(coarse.lp, coarse.program, design, range(1)), problem.program
    if not cut.blocks:
        return cut
    return Cut(cut.blocks, cut.constant - full.offset, cut.slope - full.cost[: len(design)])


def _allow(coarse: CoarseModel, allowed: Mask, taken: Mask | None = None) -> None:
    lower = np.zeros(len(allowed)) if taken is None else taken.astype(float)
    coarse.lp.set_bounds(coarse.semi.choices, lower, allowed.astype(float))


def _descend(problem: Problem, coarse: CoarseModel, design: Floats, cut: Cut) -> Cut:
    """Look for a solution at this design. Returns its cut, strengthened by the dive."""
    semi, full, columns = coarse.semi, problem.program, problem.design_columns
    x = dive_at(problem, coarse, design)
    if not full.integer[columns].all():
        return cut
    if x is None:
        return no_good_cut(Box(design, design))
    running = semi.program.objective(x) - full.offset - float(full.cost[columns] @ design)
    return replace(cut, box=Box(design, design), gain=max(running - cut.at(design), 0.0))


def dive_at(problem: Problem, coarse: CoarseModel, design: Floats) -> Floats | None:
    """Offer a solution at this design, if one is found. Returns the LP's, from before the dive.

    The LP can mix in a pattern that needs more units than the design has. Closing those is valid
    for this design alone.
    """
    semi, coarse.phase = coarse.semi, "dive"
    ceiling = problem.capacities.ceiling(problem.program.upper, design)[semi.choice_columns]
    allowed = np.all(semi.choice_patterns <= ceiling + TOLERANCE, axis=1)
    coarse.lp.set_bounds(problem.design_columns, design, design)
    _allow(coarse, allowed)
    if (x := lp_phase(coarse)) is not None:
        _settle(problem, coarse, x, allowed)
    coarse.phase = "search"
    return x


def _settle(problem: Problem, coarse: CoarseModel, start: Floats, allowed: Mask) -> None:
    """Settle the days' choices, the clearest first."""
    semi, program = coarse.semi, coarse.semi.program
    taken = np.zeros(len(semi.choices), dtype=bool)
    _, sets = np.unique(semi.choice_set, return_inverse=True)
    x: Floats | None = start
    for confidence in _CONFIDENCE:
        if x is None:
            return
        weight = x[semi.choices]
        order = np.lexsort((-weight, sets))
        favourite = order[np.unique(sets[order], return_index=True)[1]]
        # "All off" takes what is left, but wins only clearly: running a unit is the safer error.
        stays_off = np.bincount(sets, weight) < 0.2
        settled = stays_off | (weight[favourite] >= confidence)
        taken[favourite[settled & ~stays_off]] = True
        allowed = allowed & (taken | ~settled[sets])
        _allow(coarse, allowed, taken)
        x = lp_phase(coarse)
    # Short days, and integers that are not on/off variables, have no profiles.
    rest = np.setdiff1d(np.flatnonzero(program.integer), [*problem.design_columns, *semi.choices])
    if x is not None and (x := _rounded(coarse.lp, rest, x)) is not None:
        coarse.lp.set_bounds(rest, np.round(x[rest]), np.round(x[rest]))
        if (x := lp_phase(coarse)) is not None:
            coarse.offer(x)
    coarse.lp.set_bounds(rest, program.lower[rest], program.upper[rest])


def _rounded(lp: LinearProgram, columns: Ints, x: Floats) -> Floats | None:
    """The cheapest rounding of these columns, which leaves them fixed in the LP."""
    if np.all(np.abs(x - np.round(x))[columns] <= TOLERANCE / 100):
        return x
    best, least, relaxed = None, np.inf, lp.objective
    for values in roundings(x[columns]):
        lp.set_bounds(columns, values, values)
        if lp.solve() and lp.objective < least:
            best, least = lp.x, lp.objective
        if is_close(least, relaxed):
            break
    return best
