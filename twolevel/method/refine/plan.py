"""The steps that make plans: by rounding, and by a moving horizon where that does badly."""

import time
from functools import partial

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.design.master import key_of
from twolevel.method.model.declaration import Role
from twolevel.method.refine.block_jobs import (
    BlockResult,
    block_cut,
    block_levels,
    block_plan,
    block_roll,
)
from twolevel.method.refine.levels import Levels, settled
from twolevel.method.refine.rivals import settle_cases
from twolevel.method.refine.state import Search, Seasonal, Stuck, Visit
from twolevel.method.solver.highs import Limits, LinearProgram
from twolevel.method.solver.program import Floats, Ints, Program

#: The share of the gap that joining the blocks' plans may cost, and that joining their LPs may.
_SEAMS_SHARE, _LP_SEAMS_SHARE = 0.7, 0.3
#: The share of the gap by which the moving horizon's windows may miss their optima.
_WINDOWS_SHARE = 0.3
#: It is tried on this many blocks, and pays if it wins back this share of their loss.
_TRIAL_BLOCKS, _WORTH_ROLLING = 2, 0.12
#: Until then it is hoped to win back this share.
_HOPED_WINS = 0.5
#: It must promise a plan that is better by this share of the gap.
_SLIGHT = 0.05
#: A loss of this many gaps is too much to leave to the lifts.
_LARGE_LOSS = 1.5
#: The fine for missing a level, in terms of the highest price that the state has at any edge.
_FINE = 2
#: How far sizes may move to suit a schedule, as a share of their values.
_RESIZING = 0.1


def plan(search: Search, visit: Visit) -> None:
    """Round every block at this design, and join the schedules."""
    began = time.monotonic()
    if not (visit.own_prices or search.seasonal):
        visit.prices = search.seams.prices(visit.design)
    visit.plans = search.runtime.map(block_plan, search.jobs(visit))
    visit.rungs = [0] * len(visit.plans)
    cuts = [result.cut for result in visit.plans]
    if not all(cut.blocks for cut in cuts):  # it was relaxed with a sliver more of some equipment
        del search.visits[key_of(visit.point)]
        search.learn(visit, visit.plans, cuts)
        return
    search.keep(visit, cuts)
    search.learn(visit, visit.plans, [] if visit.own_prices else cuts)
    if search.has_cases and not visit.own_prices:  # the other cases have not met these prices
        done = dict(enumerate(zip(search.jobs(visit), visit.plans, strict=True)))
        settle_cases(search, visit, done, partial(search.runtime.map, block_cut))
    if _apart(search, visit) == np.inf:
        if search.journal.findings.x is None or search.is_like_best(visit):
            search.rounding_loss = np.inf
        _test_seams(search, visit)
    elif search.rolling_wins and needs_improving(search, visit):
        improve(search, visit)
    else:
        join(search, visit)
    search.plan_seconds = max(search.plan_seconds, time.monotonic() - began)


def is_unfinished(search: Search, visit: Visit) -> bool:
    return not visit.plans or needs_improving(search, visit)


def finish(search: Search, visit: Visit) -> None:
    if not visit.plans:
        plan(search, visit)
    elif needs_improving(search, visit):
        improve(search, visit)


def needs_improving(search: Search, visit: Visit) -> bool:
    """Whether rounding failed here, or the moving horizon might well make this the best plan."""
    apart, wins, best = _apart(search, visit), search.rolling_wins, search.journal.findings.cost
    loss = apart - visit.relaxed
    if visit.rolled or visit.relaxed >= search.target:
        return False
    if apart == np.inf:
        return True
    gap = search.gap * abs(visit.relaxed)
    if wins is None:
        return loss > gap and apart - _HOPED_WINS * loss < best
    return wins > 0 and loss > _WINDOWS_SHARE * gap and apart - wins * loss < best - _SLIGHT * gap


def deserves_rolling(search: Search, visit: Visit) -> bool:
    """Before the dear lifts, the best plan gets the thorough moving horizon.

    If the quick one paid and left much, that comes before any lift.
    """
    if visit.cost > search.journal.findings.cost or visit.rolled == 2:
        return False
    if not search.rolling_wins:
        return min(visit.rungs) > 1
    loss = visit.cost - visit.relaxed
    return min(visit.rungs) > 0 or _LARGE_LOSS * search.gap * abs(visit.relaxed) < loss < np.inf


def improve(search: Search, visit: Visit, forced: bool = False) -> None:
    """Schedule the blocks again by a moving horizon. In doubt, the worst two are tried first."""
    began, visit.rolled = time.monotonic(), 2 if forced else 1
    loss = visit.losses
    order = np.lexsort((-visit.lower, -loss))
    order, wins = order[loss[order] >= _slack(search, visit)], search.rolling_wins
    if wins is None:
        _test_seams(search, visit)
    if len(order) and not forced and (wins is None or loss.max() == np.inf):
        trial, order = order[:_TRIAL_BLOCKS], order[_TRIAL_BLOCKS:]
        _roll(search, visit, trial)
        if any(visit.plans[at].x is None for at in trial):
            return
        won = 1 if loss.max() == np.inf else 1 - visit.losses[trial].sum() / loss[trial].sum()
        search.rolling_wins = wins or (won if won >= _WORTH_ROLLING else 0)
    if forced or search.rolling_wins != 0:
        _roll(search, visit, order)
        if not forced and 0 < loss.sum() < np.inf and len(order):  # the worst two promise too much
            search.rolling_wins = max(1 - visit.losses.sum() / loss.sum(), _WORTH_ROLLING)
    if _apart(search, visit) < np.inf:
        join(search, visit)
    elif all(result.x is not None for result in visit.plans):
        _mend(search, visit)
    search.plan_seconds = max(search.plan_seconds, time.monotonic() - began)


def join(search: Search, visit: Visit) -> None:
    if (apart := _apart(search, visit)) >= search.journal.findings.cost:
        return
    problem, budget = search.problem, search.runtime.budget
    if (x := settled(problem, _side_by_side(search, visit.design, visit.plans), budget)) is None:
        if search.is_pricing:
            search.needs_fines = True
        elif search.fined(visit) < search.gap:  # or it is the design that is at fault
            _mend(search, visit)
        return
    if (x := search.seams.join(x)) is not None:
        x = settled(problem, x, budget)
    cost = np.inf if x is None else _offer(search, visit, x)
    visit.cost = min(visit.cost, cost)
    search.learn(visit)
    # Seams are rounded too, so they are judged once the blocks are as good as they get.
    if cost - apart >= _SEAMS_SHARE * search.gap * max(abs(apart), 1e-3):
        _test_seams(search, visit)
        if not needs_improving(search, visit):
            raise Stuck


def _apart(search: Search, visit: Visit) -> float:
    return visit.overhead + sum(result.cost for result in visit.plans)


def _slack(search: Search, visit: Visit) -> float:
    return _WINDOWS_SHARE * search.gap * abs(visit.relaxed) / len(visit.plans)


def _offer(search: Search, visit: Visit, x: Floats) -> float:
    if (cost := search.journal.offer(x)) <= search.journal.findings.cost < np.inf:
        loss, best = min(cost, visit.cost) - visit.relaxed, search.best or visit
        if not search.is_like_best(visit):  # that plant keeps its loss, as far as it matters
            loss = min(max(loss, search.rounding_loss), cost - best.relaxed)
        search.rounding_loss = max(loss, 0)
    return cost


def _side_by_side(search: Search, design: Floats, results: list[BlockResult]) -> Floats:
    x = np.zeros(len(search.problem.program.cost))
    x[: len(design)] = design
    for block, result in zip(search.partition.blocks, results, strict=True):
        assert result.x is not None
        x[block.columns[block.owned]] = result.x[: len(block.owned)][block.owned]
    return x


def _roll(search: Search, visit: Visit, blocks: Ints) -> None:
    jobs = search.cut_up(
        visit, blocks, limits=Limits(0, _slack(search, visit), quick=visit.rolled < 2)
    )
    results = search.runtime.map(block_roll, jobs)
    for at, result in zip(blocks, results, strict=True):
        if result.cost <= visit.plans[at].cost:
            visit.plans[at] = result
    search.learn(visit, results)


def _test_seams(search: Search, visit: Visit) -> None:
    """Raise `Seasonal` if it is not whole numbers that keep the blocks from joining."""
    if not search.partition.has_copies or search.seasonal:
        return
    results = search.runtime.map(block_levels, search.jobs(visit))
    x = settled(search.problem, _side_by_side(search, visit.design, results), search.runtime.budget)
    if x is None:  # the totals are at fault, and not the seams
        return
    apart, joined = search.problem.program.objective(x), search.seams.join(x, whole=False)
    cost = np.inf if joined is None else search.problem.program.objective(joined)
    excess = cost - (apart if search.totals else visit.relaxed)
    if excess >= _LP_SEAMS_SHARE * search.gap * max(abs(visit.relaxed), 1e-3):
        levels, means = _seasonal_levels(search, visit, results)
        raise Seasonal(levels, np.concatenate([visit.point, means]))


def _seasonal_levels(
    search: Search, visit: Visit, results: list[BlockResult]
) -> tuple[Levels, Floats]:
    """The edges' levels of the states on which the blocks disagree most, and their means."""
    problem, x = search.problem, _side_by_side(search, visit.design, results)
    family = (np.arange(len(x)) - len(visit.design)) // problem.periods
    is_state = np.isin(family, problem.with_role(Role.STATE)) & (problem.column_period >= 0)
    price, miss, copied = np.zeros(len(x)), np.zeros(len(x)), np.zeros(len(x), dtype=bool)
    for block, prices, result in zip(search.partition.blocks, visit.prices, results, strict=True):
        copies = np.flatnonzero(~block.owned & is_state[block.columns])
        columns = block.columns[copies]
        assert result.x is not None
        price[columns], miss[columns] = (
            np.abs(prices[copies]),
            np.abs(result.x[copies] - x[columns]),
        )
        copied[columns] = True
    fines, means = np.zeros(len(x)), np.zeros(len(x))
    for state in np.unique(family[copied]):
        own = copied & (family == state)
        if price[own].max() * miss[own].sum() > _LP_SEAMS_SHARE * search.gap * abs(visit.relaxed):
            fines[own], means[own] = _FINE * price[own].max(), x[own].mean()
    columns = np.flatnonzero(fines)
    return Levels(columns, fines[columns]), means[columns]


def _mend(search: Search, visit: Visit) -> None:
    """The counts break a long row. One LP over the horizon may mend that, with other sizes."""
    program, design = search.problem.program, search.problem.design_columns
    sizes = design[~program.integer[design]]
    if not (len(sizes) or search.totals):
        return
    x = search.seams.join(_side_by_side(search, visit.design, visit.plans), linked=False)
    if x is None:
        return
    whole = np.setdiff1d(np.flatnonzero(program.integer), search.problem.linked.own)
    program, room = program.with_fixed(whole, x[whole]), _RESIZING * np.abs(x[sizes])
    lower, upper = (
        np.clip(x[sizes] + way * room, program.lower[sizes], program.upper[sizes])
        for way in (-1, 1)
    )
    job = program.with_bounds(sizes, lower, upper), sizes, x[sizes]
    mended = search.runtime.map(resize, [job])[0]
    if (
        mended is not None
        and (mended := settled(search.problem, mended, search.runtime.budget)) is not None
    ):
        visit.cost = min(visit.cost, _offer(search, visit, mended))


def resize(job: tuple[Program, Ints, Floats], budget: Budget) -> Floats | None:
    """Fixed sizes make the LP far quicker, and its basis is close to that of free ones."""
    program, sizes, start = job
    lp = LinearProgram(program.with_fixed(sizes, start), budget)
    lp.solve()
    lp.set_bounds(sizes, program.lower[sizes], program.upper[sizes])
    return lp.x if lp.solve() else None
