"""Which numbers of an entry's units may run, given its minimum up and down times."""

from dataclasses import dataclass

import numpy as np

from twolevel.method.solver.program import Floats


@dataclass(eq=False)
class Commitment:
    """`starts` and `stops` are those of the steps so far, with the latest last."""

    up_steps: int
    down_steps: int
    on: int
    starts: list[int]
    stops: list[int]

    def copy(self) -> "Commitment":
        return Commitment(self.up_steps, self.down_steps, self.on, [*self.starts], [*self.stops])

    def range(self, available: list[float], installed: float) -> tuple[int, int]:
        """For the next step. `available` is from then on: no unit starts that must stop early."""
        resting = sum(self.stops[len(self.stops) + 1 - self.down_steps :])
        lasting = max(min(available[: max(self.up_steps, 1)]), self.on)
        most = int(max(min(available[0], lasting, max(installed - resting, self.on)), 0))
        return min(self.bound_to_run, most), most

    @property
    def bound_to_run(self) -> int:
        return sum(self.starts[len(self.starts) + 1 - self.up_steps :])

    def advance(self, on: int) -> int:
        """Returns how many units stop before their minimum up time, which then binds no more."""
        early = left = max(self.bound_to_run - on, 0)
        for at in range(len(self.starts) + 1 - self.up_steps, len(self.starts)) if early else ():
            cut = min(self.starts[at], left)
            self.starts[at], left = self.starts[at] - cut, left - cut
        self.starts = [*self.starts[1:], max(on - self.on, 0)]
        self.stops, self.on = [*self.stops[1:], max(self.on - on, 0)], on
        return early

    def _allows(self, counts: Floats, available: Floats, installed: Floats) -> bool:
        """A quick test, which is enough unless a unit becomes unavailable."""
        changes, kept = np.diff(counts, prepend=self.on), len(self.starts)
        starts = np.append(self.starts, changes.clip(min=0)).cumsum()
        stops = np.append(self.stops, (-changes).clip(min=0)).cumsum()
        up, down = max(self.up_steps, 1), max(self.down_steps, 1)
        return bool(
            counts.min() >= 0
            and counts.max() <= available.min()
            and (starts[kept:] - starts[kept - up : -up] <= counts).all()
            and (stops[kept:] - stops[kept - down : -down] <= installed - counts).all()
        )

    def nearest(self, wanted: Floats, available: Floats, installed: Floats) -> Floats:
        """Step by step, the allowed numbers that are closest to those wanted."""
        if self._allows(wanted, available, installed):
            return wanted
        trial, counts, room = self.copy(), [], available.tolist()
        for step, (count, units) in enumerate(
            zip(wanted.tolist(), installed.tolist(), strict=True)
        ):
            least, most = trial.range(room[step : step + self.up_steps + 1], units)
            counts.append(min(max(int(count), least), most))
            trial.advance(counts[-1])
        return np.array(counts, dtype=float)
