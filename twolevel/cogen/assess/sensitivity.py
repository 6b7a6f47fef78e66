"""The net present value as one input is scaled, and the change at which it is zero."""

from collections.abc import Mapping, Sequence
from itertools import pairwise, product

from twolevel.cogen.assess.jobs import Inquiry, Job, Subject
from twolevel.cogen.results.assessment import Sensitivity
from twolevel.cogen.results.audited import AuditedPlan

CHANGES = (-0.3, -0.1, 0.1, 0.3)
#: A break-even is sought between these changes, with at most this many more solves.
_LEAST, _MOST, _MOST_TRIES = -1.0, 9.0, 5
#: It is found once the next estimate is this close to a change that was solved.
_CLOSE = 0.01
#: By change. None stands for a study that the purchases cannot meet.
_Values = Mapping[float, float | None]


def calibration(plan: AuditedPlan) -> float:
    from twolevel.cogen.assess.rescheduling import slack_of  # a client needs no Pyomo

    return slack_of(plan)


def sensitivity(
    plan: AuditedPlan, name: str, change: float, slack: float
) -> tuple[float | None, bool]:
    from twolevel.cogen.assess.rescheduling import saving_at

    return saving_at(plan, name, change, slack)


def sensitivity_to(name: str, subjects: Sequence[Subject]) -> Inquiry[Sensitivity]:
    """With scenarios, it is that of their mean."""
    values: dict[float, float | None] = {0.0: sum(s.weight * s.net_present_value for s in subjects)}
    level, topped_up = sum(s.weight * s.levels[name][0] for s in subjects), list[float]()
    slacks = yield [Job(subject.scenario, calibration, ()) for subject in subjects]

    def solve(changes: Sequence[float]) -> Inquiry[None]:
        pairs = product(changes, zip(subjects, slacks, strict=True))
        jobs = [Job(s.scenario, sensitivity, (name, c, slack)) for c, (s, slack) in pairs]
        answers = iter((yield jobs))
        for change in changes:
            each = [(subject.weight, *next(answers)) for subject in subjects]
            is_met = all(value is not None for _, value, _ in each)
            values[change] = round(sum(w * v for w, v, _ in each), 2) + 0.0 if is_met else None
            topped_up.extend([change] * any(more for *_, more in each))

    yield from solve(CHANGES)
    for _ in range(_MOST_TRIES):
        guess = _between(values) if _bracket(values) else _beyond(values)
        if guess is None or (_bracket(values) and min(abs(guess - c) for c in values) < _CLOSE):
            break
        yield from solve([round(guess, 6)])
    even = round(_between(values), 6) + 0.0 if _bracket(values) else None
    changes = tuple(sorted((0.0, *CHANGES)))
    return Sensitivity(
        changes,
        tuple(values[change] for change in changes),
        even,
        level,
        subjects[0].levels[name][1],
        None if even is None else level * (1 + even),
        tuple(change for change in changes if change in topped_up),
    )


def _points(values: _Values) -> list[tuple[float, float]]:
    return sorted((change, value) for change, value in values.items() if value is not None)


def _root(one: tuple[float, float], other: tuple[float, float]) -> float:
    return one[0] - one[1] * (other[0] - one[0]) / (other[1] - one[1])


def _bracket(values: _Values) -> tuple[tuple[float, float], tuple[float, float]] | None:
    """The neighbours nearest to no change between which the value passes zero."""
    pairs = (p for p in pairwise(_points(values)) if p[0][1] * p[1][1] <= 0 and p[0][1] != p[1][1])
    return min(pairs, key=lambda pair: abs(_root(*pair)), default=None)


def _between(values: _Values) -> float:
    """The value flattens once the plant stands idle, so a line from one side may be the better."""
    bracket, points = _bracket(values), _points(values)
    assert bracket is not None
    at, (low, high) = points.index(bracket[0]), bracket
    near = (
        points[max(at - 1, 0) : at + 1] if abs(low[1]) < abs(high[1]) else points[at + 1 : at + 3]
    )
    if len(near) == 2 and near[0][1] != near[1][1] and low[0] <= _root(*near) <= high[0]:
        return _root(*near)
    return _root(low, high)


def _beyond(values: _Values) -> float | None:
    """A little past the nearer of the points at which the two ends would reach zero."""
    points, guesses = _points(values), []
    for inner, end in (points[1::-1], points[-2:]) if len(points) > 1 else ():
        is_last = end[0] in (min(values), max(values)) and _LEAST < end[0] < _MOST
        if is_last and abs(end[1]) < abs(inner[1]) - 0.005:
            past = end[0] + 1.05 * (_root(inner, end) - end[0])
            guesses.append(min(max(past, _LEAST), _MOST))
    return min(guesses, key=abs, default=None)
