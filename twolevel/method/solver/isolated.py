"""Solve MILPs where they can be killed.

On a large MILP, HiGHS can crash or run far past its time limit. Such a solve goes to a child
process, which sends back each better point and bound as it finds them.
"""

import contextlib
import logging
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any

import numpy as np

from twolevel.method.budget import Budget, OutOfTime
from twolevel.method.solver.highs import Limits, MilpResult, branch_and_bound
from twolevel.method.solver.program import Floats, Program
from twolevel.signals import ignore_keys

#: In integer columns: for a tree search, and for the root node alone.
_LARGEST_IN_PROCESS, _LARGEST_ROOT_IN_PROCESS = 400, 5000
_POLL_SECONDS = 0.1
#: The child is asked to stop this much earlier, since only its last word counts its iterations.
_HANDOVER_SECONDS = 1.0
_DONE, _ENDED = "done", "ended"
#: The status after SIGKILL, which is how the system ends a process when memory runs out.
_KILLED = -9

log = logging.getLogger(__name__)


def solve_milp(
    program: Program,
    limits: Limits,
    budget: Budget,
    start: Floats | None = None,
    report: Callable[[MilpResult], None] | None = None,
) -> MilpResult:
    """The best point and bound that HiGHS reaches before it ends, crashes or is stopped.

    Raises `MemoryError` if memory runs out, by when `report` has heard of all that was found.
    """
    budget.check()
    largest = _LARGEST_ROOT_IN_PROCESS if limits.nodes == 1 else _LARGEST_IN_PROCESS
    if program.integer.sum() <= largest:
        return branch_and_bound(program, limits, budget, start, report)
    best = MilpResult(start, -np.inf)
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
    child = _start_child()
    sooner = Budget(budget.remaining - _HANDOVER_SECONDS)
    job = program, limits, sooner, start
    talker = threading.Thread(target=_talk, args=(child, job, messages), daemon=True)
    talker.start()
    try:
        while not budget.spent:
            try:
                message = messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if isinstance(message, Exception):
                raise message
            if message == _ENDED:
                if child.wait() == _KILLED:
                    raise MemoryError("HiGHS's process was killed")
                log.warning("HiGHS crashed (status %s); keeping what it had found", child.wait())
            if not isinstance(message, MilpResult):
                break
            x = best.x if message.x is None else message.x
            best = MilpResult(x, max(best.bound, message.bound), message.effort)
            if report is not None:
                report(message)
        while sooner.spent and not budget.spent:  # so that callers see that time ran out
            time.sleep(_POLL_SECONDS / 2)
    finally:
        child.kill()
        talker.join()
        with contextlib.suppress(OSError):
            child.communicate()
    return best


def _start_child() -> subprocess.Popen[bytes]:
    """It imports from where this process does: `-P` keeps the current folder off its path."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        # On Windows, this keeps Ctrl-C from it while it imports.
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _talk(child: Any, job: object, messages: queue.SimpleQueue[Any]) -> None:
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
        try:
            with contextlib.suppress(BrokenPipeError):  # it may have said why it ended
                _send(child.stdin, job)
            while True:
                messages.put(pickle.load(child.stdout))
        except MemoryError as error:
            messages.put(error)
    messages.put(_ENDED)


def _send(stream: IO[bytes], message: object) -> None:
    pickle.dump(message, stream)
    stream.flush()


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the parent is gone, however it went
    os._exit(0)


def _serve() -> None:
    ignore_keys()
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # keep stray prints out of the replies
    try:
        program, limits, budget, start = pickle.load(sys.stdin.buffer)
        threading.Thread(target=_exit_with_parent, daemon=True).start()
        _send(
            replies, branch_and_bound(program, limits, budget, start, lambda r: _send(replies, r))
        )
    except OutOfTime:
        pass
    except Exception as error:
        _send(replies, error)
    _send(replies, _DONE)


if __name__ == "__main__":
    _serve()
