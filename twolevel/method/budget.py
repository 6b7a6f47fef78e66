"""How long a solve may go on."""

import math
import time
from collections.abc import Callable
from typing import Any


class OutOfTime(Exception):
    """The budget ran out, or the user asked to stop. Whatever was reported before still holds."""


class Budget:
    """A deadline, and a question to ask about stopping early.

    It travels as the seconds that remain, since the clocks of two machines need not agree.
    `iterations` is how many more the simplex method may take in this process.
    """

    def __init__(self, seconds: float | None = None, stopped: Callable[[], bool] = bool) -> None:
        self._deadline = time.monotonic() + (math.inf if seconds is None else seconds)
        self._stopped, self.iterations = stopped, math.inf

    def __reduce__(self) -> tuple[Any, ...]:
        return Budget, (self.remaining,)

    def for_another(self, seconds: float) -> "Budget":
        """With a deadline of its own, and the same question about stopping."""
        return Budget(seconds, self._stopped)

    def for_iterations(self, count: float) -> "Budget":
        """Counted work, unlike time, ends at the same point on every machine."""
        budget = self.for_another(self.remaining)
        budget.iterations = count
        return budget

    def become(self, other: "Budget") -> None:
        """For work that is taken up again, by objects that hold this budget."""
        vars(self).update(vars(other))

    def extend(self, seconds: float) -> None:
        self._deadline += seconds

    @property
    def remaining(self) -> float:
        return 0.0 if self._stopped() else max(self._deadline - time.monotonic(), 0.0)

    @property
    def spent(self) -> bool:
        return self.remaining == 0 or self.iterations <= 0

    def check(self) -> None:
        if self.spent:
            raise OutOfTime
