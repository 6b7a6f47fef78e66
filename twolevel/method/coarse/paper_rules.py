"""The selection rules of the paper's section 3.4. Every day is offered the same profiles."""

import numpy as np

from twolevel.method.coarse.profiles import Profiles, bundles
from twolevel.method.model.days import cluster
from twolevel.method.model.declaration import Role
from twolevel.method.model.problem import Problem
from twolevel.method.pool import Pool
from twolevel.method.solver.program import Floats, Ints

ON_OFF_PROFILES = 3
CONTINUOUS_PROFILES = 2


def most_frequent(patterns: Floats, count: int) -> Floats:
    """The commonest on/off patterns, leaving out "all off", which is always allowed."""
    distinct, frequency = np.unique(patterns[patterns.any(axis=1)], axis=0, return_counts=True)
    return distinct[np.argsort(-frequency, kind="stable")[:count]]


def extremes(profiles: Floats) -> Ints:
    """The profiles with the least and the greatest sum of absolute values."""
    totals = np.abs(profiles).reshape(len(profiles), -1).sum(axis=1)
    return np.unique([totals.argmin(), totals.argmax()])


def uniform_sample(profiles: Floats, count: int) -> Ints:
    """Profiles at even steps through the horizon."""
    return np.unique(np.arange(count) * len(profiles) // count)


def medoids(profiles: Floats, count: int, seed: int) -> Ints:
    """The profile nearest to each centre of a k-means clustering."""
    return cluster(profiles, count, seed).medoids


def paper_profiles(problem: Problem, pool: Pool, k_means: bool, seed: int) -> list[Profiles]:
    def offered(families: tuple[int, ...], snapshots: Ints) -> Profiles:
        return Profiles.daily(families, problem.whole_days, pool.values[snapshots][:, families])

    selection = []
    for bundle in bundles(problem):
        patterns, chosen = pool.values[:, bundle[0]], [np.zeros(0, dtype=np.intp)]
        for pattern in most_frequent(patterns, ON_OFF_PROFILES):
            alike = np.flatnonzero((patterns == pattern).all(axis=1))
            chosen.append(alike[extremes(pool.values[alike][:, bundle[1:]])])
        selection.append(offered(bundle, np.concatenate(chosen)))
    for family in problem.with_role(Role.STATE, Role.OTHER):
        profiles = pool.values[:, family]
        is_state = problem.families[family].role is Role.STATE
        chosen = [extremes(profiles)] if is_state else []
        if k_means:
            chosen.append(medoids(profiles, CONTINUOUS_PROFILES, seed))
        elif not is_state:
            chosen.append(uniform_sample(profiles, CONTINUOUS_PROFILES))
        selection.append(offered((family,), np.concatenate(chosen)))
    return selection
