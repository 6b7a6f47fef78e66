"""On a first run, have the local workers compile the machine code before the clock starts."""

import asyncio
import time
from contextlib import suppress
from functools import partial

from flows.cluster.watch import Watch
from twolevel.method.budget import Budget, OutOfTime

_NOTICE = "Compiling the LP solver, which is done once and does not count towards a time limit."
#: After this long the run begins all the same.
_MOST_SECONDS = 90


def compile_on_workers(watch: Watch, budget: Budget) -> None:
    """The two parts go to different workers. The others then find both in the cache."""
    answers = watch.ask(partial(watch.client.run, _is_compiled, on_error="return"), budget)
    if not (workers := [address for address, answer in answers.items() if answer is False]):
        return
    watch.say(_NOTICE)
    began, patience = time.monotonic(), budget.for_another(_MOST_SECONDS)
    run = partial(partial, watch.client.run, _compile, on_error="ignore")
    replies = [watch.start(run(part, workers=[workers[part % len(workers)]])) for part in (0, 1)]
    with suppress(OutOfTime):
        for reply in replies:
            watch.wait(reply, patience)
    budget.extend(time.monotonic() - began)


async def _is_compiled() -> bool:
    def ask() -> bool:
        from twolevel.method.machine_code import is_compiled  # the client needs no Numba

        return is_compiled()

    return await asyncio.to_thread(ask)


async def _compile(part: int) -> None:
    from twolevel.method.machine_code import PARTS

    await asyncio.to_thread(PARTS[part].warm_up)
