"""Several designs at once from one master, so that a pass can keep many workers busy."""

from collections.abc import Container, Iterable, Iterator
from itertools import chain

import numpy as np

from twolevel.method.design.cuts import Box
from twolevel.method.design.master import Master, key_of
from twolevel.method.model.problem import Problem
from twolevel.method.refine.ledger import Key
from twolevel.method.solver.program import Floats


def widened(
    first: Floats,
    width: int,
    master: Master,
    problem: Problem,
    centre: Floats | None,
    enough: float,
    known: Container[Key] = (),
) -> list[Floats]:
    """`first`, and up to `width` - 1 other points that are not `known` by their `key_of`.

    The others have bounds below `enough`, so each would have to be ruled out. They are the master's
    optimum, the level method's steps from `centre` at levels between that and `enough`, and then
    the lowest with other counts. Without a `centre` there are no steps. The master gains no cuts.
    """
    points = {key_of(first): first}
    if width == 1 or (lowest := master.lowest(marks=[enough])) is None or lowest.bound >= enough:
        return [first]
    steps = () if centre is None else _steps(master, centre, lowest.bound, enough, width - 2)
    for point in chain([lowest.design], steps, _runners_up(master, problem, points, enough, width)):
        if (key := key_of(point)) not in known:
            points.setdefault(key, point)
        if len(points) == width:
            break
    return [*points.values()]


def _steps(
    master: Master, centre: Floats, bound: float, enough: float, count: int
) -> Iterator[Floats]:
    """From the shortest to the longest."""
    if np.isfinite(enough - bound):
        for share in (np.arange(1, count + 1) / (count + 1)) ** 2:
            if (point := master.nearest(centre, enough - share * (enough - bound))) is not None:
                yield point


def _runners_up(
    master: Master, problem: Problem, taken: Iterable[Key], enough: float, count: int
) -> Iterator[Floats]:
    boxes = [Box.around(np.array(key[: len(problem.design)]), problem) for key in taken]
    for _ in range(count if problem.counted.any() else 0):
        if (other := master.lowest(marks=[enough], outside=boxes)) is None or other.bound >= enough:
            return
        yield other.design
        boxes.append(Box.around(other.design[: len(problem.design)], problem))
