"""Which days are alike, judged from the numbers of the model alone."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twolevel.method.model.excerpt import excerpt
from twolevel.method.model.problem import Problem
from twolevel.method.solver.program import Floats, Ints, interval_of

#: A sample has about this many days or blocks for each stage, unless it was to have fewer in all.
_IN_EACH_STAGE = 4


@dataclass(frozen=True, eq=False)
class Clusters:
    """For each cluster, the member nearest to its centre, and how many members it has."""

    medoids: Ints
    sizes: Ints


def cluster(points: Floats, count: int, seed: int) -> Clusters:
    if len(points) <= count:
        return Clusters(np.arange(len(points)), np.ones(len(points), dtype=np.intp))
    from sklearn.cluster import KMeans  # slow to import, and only the coordinator needs it
    from threadpoolctl import threadpool_limits

    # More threads would add up in another order, and could change the plan.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Number of distinct clusters")
        fit = KMeans(count, n_init=1, random_state=seed).fit(points)
    distance = np.linalg.norm(points - fit.cluster_centers_[fit.labels_], axis=1)
    order = np.lexsort((distance, fit.labels_))
    _, first, sizes = np.unique(fit.labels_[order], return_index=True, return_counts=True)
    by_position = np.argsort(order[first])
    return Clusters(order[first][by_position], sizes[by_position])


@dataclass(frozen=True, eq=False)
class Sample:
    """Some days, and how many days each stands for."""

    days: Ints
    weights: Floats

    def problem(self, full: Problem) -> Problem:
        spans = [full.span_of(day, day + 1) for day in self.days]
        return excerpt(full, spans, self.weights.tolist()).problem


class Days:
    """What is alike and what is hard among a problem's days. Each answer is worked out once."""

    def __init__(self, problem: Problem, seed: int = 0) -> None:
        self._problem, self._seed = problem, seed
        self._typical: dict[int, Sample] = {}

    def typical(self, count: int) -> Sample:
        """About `count` whole days that stand for the horizon, and the hardest days besides."""
        if count not in self._typical:
            problem, clusters = self._problem, self._cluster(self.features, count)
            weights = np.zeros(problem.days)
            weights[np.intersect1d(self.hardest, problem.whole_days)] = 1
            weights[problem.whole_days[clusters.medoids]] = clusters.sizes
            days = np.flatnonzero(weights)
            scaled = weights[days] * problem.periods / problem.profile_length / weights.sum()
            self._typical[count] = Sample(days, scaled)
        return self._typical[count]

    def typical_blocks(self, edges: Ints, count: int, with_hardest: bool = True) -> Problem:
        """A stand-in for a long horizon: its typical blocks, and a few days round the hardest."""
        problem, lengths = self._problem, np.diff(edges)
        block = interval_of(edges, problem.day_edges)[problem.whole_days]
        whole = np.unique(block)
        whole = whole[lengths[whole] >= 0.8 * np.median(lengths[whole])]
        means = np.array([self.features[block == number].mean(axis=0) for number in whole])
        clusters = self._cluster(means, count)
        spans = [range(edges[number], edges[number + 1]) for number in whole[clusters.medoids]]
        weights = clusters.sizes * problem.periods / len(whole) / lengths[whole[clusters.medoids]]
        for day in self.hardest if with_hardest else ():
            spans.append(problem.span_of(max(day - 1, 0), min(day + 2, problem.days)))
        return excerpt(problem, spans, [*weights, *[0.1] * (len(spans) - len(weights))]).problem

    def _cluster(self, points: Floats, count: int) -> Clusters:
        least = min(count, _IN_EACH_STAGE) * self._problem.stages
        return cluster(points, max(count, least), self._seed)

    def neighbours(self, days: Ints, among: Ints, count: int) -> Ints:
        """For each of some whole days, the places in `among` of those most like it."""
        own, others = (np.searchsorted(self._problem.whole_days, some) for some in (days, among))
        return nearest(self.features[own], self.features[others], count)

    @cached_property
    def hardest(self) -> Ints:
        """For each demand and stage, the days with its highest period and its highest total."""
        starts, stage = self._problem.day_edges[:-1], self._problem.period_stage
        by_day = np.vstack(
            [way.reduceat(self._demands, starts, axis=1) for way in (np.maximum, np.add)]
        )
        each = (np.where(stage[starts] == own, by_day, -np.inf) for own in np.unique(stage[starts]))
        return np.unique([own.argmax(axis=1) for own in each])

    @cached_property
    def features(self) -> Floats:
        """A vector for each whole day: its demands, and the coefficients and prices that vary."""
        problem, program = self._problem, self._problem.program
        weights = 1 + np.arange(len(program.cost)) % 2 * (problem.column_period < 0)
        coefficients = _by_row_family(problem, program.matrix @ weights)
        # A period's prices are taken relative to each other, which cancels the discounting.
        prices = problem.by_period(program.cost)
        prices = prices / np.maximum(np.abs(prices).sum(axis=0), 1e-12)
        limits = np.nan_to_num(problem.by_period(program.upper), posinf=0)
        series = np.vstack([self._demands, *map(_varying, (coefficients, limits))])
        series = np.vstack([series, prices[np.ptp(prices, axis=1) > 1e-6]])
        # Days of two stages have different designs, so they are further apart than any others.
        series = np.vstack([series, 10 * np.sqrt(len(series) + 1) * problem.period_stage])
        by_day = series[:, problem.periods_of(problem.whole_days)].transpose(1, 0, 2)
        return by_day.reshape(len(by_day), len(series) * problem.profile_length)

    @cached_property
    def _demands(self) -> Floats:
        """The right-hand sides that vary, as (series, period); higher is harder to meet."""
        program = self._problem.program
        side = np.where(np.isfinite(program.row_lower), program.row_lower, -program.row_upper)
        return _varying(_by_row_family(self._problem, side))


def nearest(features: Floats, among: Floats, count: int) -> Ints:
    """For each row of `features`, the closest rows of `among`, closest first."""
    distances = (among**2).sum(axis=1) - 2 * np.einsum("ik,jk->ij", features, among)
    return np.argsort(distances, axis=1, kind="stable")[:, :count]


def _by_row_family(problem: Problem, values: Floats) -> Floats:
    counts = np.bincount(problem.row_family, minlength=len(problem.row_families))
    periodic = counts > problem.days
    rows = periodic[problem.row_family] & (problem.row_period >= 0)
    table = np.zeros((periodic.sum(), problem.periods))
    table[(np.cumsum(periodic) - 1)[problem.row_family[rows]], problem.row_period[rows]] = values[
        rows
    ]
    return table


def _varying(series: Floats) -> Floats:
    """The series that are not constant, each scaled to a largest magnitude of one."""
    scale = np.abs(series).max(axis=1, initial=0)
    varies = np.ptp(series, axis=1) > 1e-9 * scale
    return series[varies] / scale[varies, None]
