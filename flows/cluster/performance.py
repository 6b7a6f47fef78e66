"""Dask's performance report."""

from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from distributed import performance_report

from flows.cluster.background import Value
from flows.cluster.watch import SchedulerLost, Watch
from flows.interrupts import interrupts
from twolevel.method.budget import Budget, OutOfTime
from twolevel.output import replace_files

#: The scheduler answers nothing else while it draws.
_START_SECONDS, _DRAWING_SECONDS = 5, 60


@contextmanager
def recorded(watch: Watch, file: Path | None) -> Iterator[None]:
    """Save the report of the work done here, also if that work fails."""
    if file is None:
        yield
        return
    report = performance_report()

    async def begin() -> bool:
        with watch.client.as_current():
            await report.__aenter__()
        return True

    def draw() -> Awaitable[str]:  # Dask would save it too, and read the user's path as a URL
        scheduler = watch.client.scheduler
        return scheduler.performance_report(start=report.start, last_count=report.last_count)

    began = _try(watch, begin, _START_SECONDS)
    try:
        yield
    finally:
        with interrupts() as interrupted:  # the results are saved, so this is no failure
            page = began and watch.answers and _try(watch, draw, _DRAWING_SECONDS, interrupted)
        if isinstance(page, str):
            replace_files(file.parent, {file.name: page.encode()})
        else:
            watch.say(f"{file} was not written, as the scheduler does not answer.")


def _try(
    watch: Watch,
    call: Callable[[], Awaitable[Value]],
    seconds: float,
    stopped: Callable[[], bool] = bool,
) -> Value | None:
    try:
        return watch.ask(call, Budget(seconds, stopped), "the performance report")
    except (OutOfTime, SchedulerLost):
        return None
