"""Local profiles: each day gets those of its nearest windows, and a few made from its own data."""

from dataclasses import replace

import numpy as np

from twolevel.method.coarse.profiles import Profiles, bundles, output_range, shortfall
from twolevel.method.model.declaration import Role
from twolevel.method.model.problem import Problem
from twolevel.method.pool import Pool
from twolevel.method.solver.program import Floats, Ints

NEIGHBOURS = 2
_FLAT_COUNTS = 4
_BASE_LOADS = np.array([0, 0.2, 0.4, 0.6, 0.8])


def local_profiles(problem: Problem, pool: Pool, neighbours: Ints) -> list[Profiles]:
    """`neighbours` holds, for each whole day, its nearest snapshots of the pool."""
    near = pool.values[neighbours]  # day, neighbour, family, period
    selection = [_running(problem, bundle, near[:, :, bundle]) for bundle in bundles(problem)]
    # A mix of a few shapes seldom meets an equation in every period, so those stay hourly.
    program = problem.program
    equations = program.matrix[program.row_lower == program.row_upper]
    in_equation = np.zeros(len(program.cost), dtype=bool)
    in_equation[equations.indices] = True
    bound = problem.by_period(in_equation).mean(axis=1) > 1 / problem.profile_length
    for family in problem.with_role(Role.STATE, Role.OTHER):
        if not bound[family]:
            is_state = problem.families[family].role is Role.STATE
            own = _storing(problem) if is_state else _covering(problem, family)
            values = np.concatenate([near[:, :, family], own], axis=1)[:, :, None]
            profiles = Profiles.daily((family,), problem.whole_days, values)
            selection.append(replace(profiles, convex=False))
    return selection


def _running(problem: Problem, bundle: tuple[int, ...], near: Floats) -> Profiles:
    """The neighbours' on/off patterns and some flat ones, each at least, most and needed output."""
    periods = problem.periods_of(problem.whole_days)
    most_on = np.maximum(near[:, :, 0].max(axis=(1, 2)), 1)
    counts = np.ceil(most_on[:, None] * np.arange(1, _FLAT_COUNTS + 1) / _FLAT_COUNTS)
    flat = np.zeros((len(near), _FLAT_COUNTS, *near.shape[2:]))
    limit = problem.by_period(problem.program.upper)[bundle[0], periods]
    flat[:, :, 0] = np.minimum(counts[:, :, None], limit[:, None])
    least, most, needed = (np.concatenate([near, flat], axis=1) for _ in range(3))
    on = least[:, :, 0]
    for at, family in enumerate(bundle[1:], start=1):
        if (limits := output_range(problem, family)) is not None:
            low, high = (on * side[periods][:, None] for side in limits)
            need = shortfall(problem, family)[periods][:, None]
            least[:, :, at], most[:, :, at], needed[:, :, at] = low, high, np.clip(need, low, high)
    values = np.concatenate([near, least, most, needed], axis=1)
    return Profiles.daily(bundle, problem.whole_days, values)


def _storing(problem: Problem) -> Floats:
    """Holding, filling and emptying a store."""
    rising = np.arange(problem.profile_length) / problem.profile_length
    shapes = np.array([np.ones_like(rising), rising, 1 - rising])
    return np.broadcast_to(shapes, (len(problem.whole_days), *shapes.shape))


def _covering(problem: Problem, family: int) -> Floats:
    """The day's demand above each of some base loads, and a flat supply."""
    need = shortfall(problem, family)[problem.periods_of(problem.whole_days)][:, None]
    top = need.max(axis=2, keepdims=True)
    above = np.maximum(need - _BASE_LOADS[:, None] * top, 0)
    return np.concatenate([above, np.broadcast_to(top, need.shape)], axis=1)
