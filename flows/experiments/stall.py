"""Notice that a run has stopped gaining, and say what its user can do about that."""

from flows.cluster.events import Progress

#: A run has stalled if the later half of its time closed less than this share of its gap.
_SLIGHT = 0.1
_LEAST_SECONDS = 120.0


class Stall:
    def __init__(self) -> None:
        self._gap, self._since = float("inf"), 0.0

    def has_come(self, seconds: float, gap: float | None) -> bool:
        """Take note of the gap at this time since the start."""
        if gap is not None and gap < (1 - _SLIGHT) * self._gap:
            self._gap, self._since = gap, seconds
        return gap is not None and seconds >= max(2 * self._since, _LEAST_SECONDS)


def stall_notice(progress: Progress) -> str:
    assert progress.cost is not None and progress.bound is not None
    return (
        f"The search has nearly stopped gaining, and may go on for hours. At most "
        f"{abs(progress.cost - progress.bound):,.0f} ({progress.gap:.2%}) is left to gain. Press "
        "Ctrl-C once to stop and keep the best plan, or give a time limit or a wider gap next time."
    )
