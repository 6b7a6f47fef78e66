"""A forecast from earlier steps alone, such as any building's controller could make."""

import numpy as np

from twolevel.method.solver.program import Floats, Ints

#: The present error is taken to halve in this time.
_HALF_LIFE_HOURS = 6


def from_the_past(seen: Floats, weekly: Ints, steps: int, per_day: int) -> Floats:
    """`seen` is (step, series) and ends with the present step, with which the forecast begins.

    A series is expected to be as it was on the last three days. One that is `weekly` follows the
    same weekday of the last three weeks, at the level of the last day.
    """
    now, ahead = len(seen) - 1, np.arange(steps)
    if now < per_day:
        return np.tile(seen[now], (steps, 1))
    usual = _recurring(seen, now + ahead, per_day)
    if now >= 8 * per_day:
        last_day = np.arange(now + 1 - per_day, now + 1)
        then = _recurring(seen, last_day, 7 * per_day, before=last_day[0]).sum(axis=0)
        level = np.clip((seen[last_day].sum(axis=0) + 1e-9) / (then + 1e-9), 0.5, 2)
        usual[:, weekly] = (level * _recurring(seen, now + ahead, 7 * per_day))[:, weekly]
    fading = 0.5 ** (ahead * 24 / per_day / _HALF_LIFE_HOURS)
    error = np.outer(fading, seen[now] - usual[0])
    # Where nothing is usual, as of the sun by night, nothing is expected.
    return np.maximum(usual + error * ((usual > 0) | (ahead == 0)[:, None]), 0)


def _recurring(seen: Floats, steps: Ints, period: int, before: int | None = None) -> Floats:
    """The mean of the last three times that each step's place in the period came round."""
    before = len(seen) - 1 if before is None else before
    latest = steps - period * ((steps - before) // period + 1)
    times = min(int(latest.min()) // period + 1, 3)
    return np.mean([seen[latest - period * back] for back in range(times)], axis=0)


def volatility(seen: Floats, per_day: int) -> Floats:
    """By what share each series has differed from the day before, over the last week."""
    last = seen[-8 * per_day :]
    changes = np.abs(last[per_day:] - last[:-per_day]).sum(axis=0)
    return np.minimum(changes / (last[per_day:].sum(axis=0) + 1e-9), 1)
