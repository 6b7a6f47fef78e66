"""The one place where a client waits for its cluster.

A plain call to Dask blocks for as long as the scheduler is silent. Here calls run on the client's
event loop, and the caller's thread stays free to keep the time and to say what it waits for.
"""

import asyncio
import concurrent.futures
import inspect
import logging
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, Literal, Self

from distributed import Client, Future

from flows.cluster.census import Census
from flows.cluster.demand import Demand
from flows.cluster.events import Listener, Run
from twolevel.errors import NoPlanError
from twolevel.method.budget import Budget

Call = Callable[[], Any]
Reply = concurrent.futures.Future

_LOG = logging.getLogger("twolevel")
#: An obstacle that passes sooner, as when a worker restarts, is not worth a word.
_QUIET_SECONDS = 4.0
_POLL_SECONDS = 0.05
_RETRY_SECONDS = 0.2
_PARTING_SECONDS = 1.0


class SchedulerLost(NoPlanError):
    def __init__(self) -> None:
        super().__init__("the scheduler was lost: run the same command again to go on")


class Watch:
    """`obstacle` is what the client last said that it waits for, as long as that holds."""

    def __init__(self, client: Client, say: Callable[[str], None] = _LOG.warning) -> None:
        self.client, self.say = client, say
        self.census = Census()
        self.obstacle: str | None = None
        self._run: str | None = None
        self._suspicion: str | None = None
        self._suspected_at = self._heard_at = 0.0
        self._demand, self._wanted = Demand(client), 0
        self._in_turn = asyncio.Lock()
        self._sent: list[Reply[Any]] = []
        self._news: deque[Call] = deque()
        self._ended = False

    def __enter__(self) -> Self:
        self.counted = self.start(self._count)
        self._counting = self.start(self._keep_counting)
        return self

    def __exit__(self, *_: object) -> None:
        self.want(0)
        if self.answers:
            concurrent.futures.wait(self._sent, _PARTING_SECONDS)
        self._ended = True
        with suppress(RuntimeError):  # the client has closed its loop
            self._counting.cancel()

    @property
    def lost(self) -> bool:
        return bool(self.client.status != "running")

    @property
    def answers(self) -> bool:
        return not (self.lost or self.census.is_overdue)

    def start(self, call: Call) -> Reply[Any]:
        """Begin a call to the client. It must be safe to repeat."""
        return self._on_loop(partial(self._persist, call))

    def fetch(self, future: Future) -> Reply[Any]:
        """A task's result or error, when it has one."""
        gather = partial(self.client.gather, future)
        return self._on_loop(partial(self._persist, gather, lambda: future.status == "error"))

    def signal(self, run: Run, meaning: Literal["stop", "spread"], on: bool = True) -> None:
        event = run.signal(self.client, meaning)
        self._send(event.set if on else event.clear)

    def want(self, threads: int) -> None:
        """Ask for this many threads, besides those that the submitted tasks need."""
        if threads != self._wanted:
            self._wanted = threads
            self._send(partial(self._demand.set, threads))

    def ask(self, call: Call, budget: Budget, what: str | None = None) -> Any:
        budget.check()
        return self.wait(self.start(call), budget, what)

    def wait(self, reply: Reply[Any], budget: Budget, what: str | None = None) -> Any:
        """Raises `OutOfTime` or `SchedulerLost`. `what` is named if the cluster is not at fault."""
        while not reply.done():
            budget.check()
            self.pause(reply, what=what)
        return reply.result()

    def pause(self, *replies: Reply[Any], what: str | None = None) -> None:
        """Wait a moment, or until one of these comes. Every loop that waits comes through here."""
        self._pass_on_news()
        if self.lost:
            raise SchedulerLost
        self._look_out(what)
        if replies:
            concurrent.futures.wait(replies, _POLL_SECONDS, "FIRST_COMPLETED")
        else:
            time.sleep(_POLL_SECONDS)

    def waits_for(self, obstacle: str) -> None:
        if obstacle != self.obstacle:
            self.obstacle = obstacle
            self.say(f"Waiting for {obstacle}.")

    def is_stuck(self, future: Future) -> bool:
        """Whether the obstacle keeps this task from answering."""
        return bool(self.obstacle) and not (future.done() or self.census.is_at_work_on(future.key))

    @contextmanager
    def following(self, run: Run, listener: Listener) -> Iterator[None]:
        def listen(*news: Any) -> None:
            self._heard_at = time.monotonic()
            self._news.append(partial(listener, *news))  # a slow one would hold up the event loop

        if self.lost:
            raise SchedulerLost
        self._run = run.name
        try:
            with run.followed(self.client, listen):
                yield
        finally:
            self._pass_on_news()
            self._run = None
            self.want(0)
            self.signal(run, "stop", on=False)
            self.signal(run, "spread", on=False)

    def _pass_on_news(self) -> None:
        while self._news:
            try:
                self._news.popleft()()
            except Exception:
                _LOG.exception("The progress function failed, and the run goes on.")

    def _look_out(self, what: str | None) -> None:
        now = time.monotonic()
        quiet = now - self._heard_at > _QUIET_SECONDS  # or the busy threads may be ours
        obstacle = self.census.obstacle(self._run if quiet else None) or what
        if obstacle != self._suspicion:
            self._suspicion, self._suspected_at = obstacle, now
        if obstacle is None:
            self.obstacle = None
        elif now - self._suspected_at > _QUIET_SECONDS:
            self.waits_for(obstacle)

    def _send(self, call: Call) -> None:
        """Nobody waits for these calls, but they arrive in order."""

        async def in_turn() -> None:
            async with self._in_turn:
                await self._persist(call)

        self._sent = [*(sent for sent in self._sent if not sent.done()), self._on_loop(in_turn)]

    def _on_loop(self, work: Callable[[], Awaitable[Any]]) -> Reply[Any]:
        async def run() -> Any:
            return await work()

        if self.lost:  # so the loop may be closed
            reply: Reply[Any] = Reply()
            reply.set_exception(SchedulerLost())
            return reply
        loop: Any = self.client.loop
        return asyncio.run_coroutine_threadsafe(run(), loop.asyncio_loop)

    async def _persist(self, call: Call, task_failed: Callable[[], bool] = bool) -> Any:
        """A call also fails if the scheduler is only slow, or before the client knows it gone."""
        while not (self.lost or self._ended):
            try:
                answer = call()
                return await answer if inspect.isawaitable(answer) else answer
            except Exception as error:
                if task_failed() or not (self.lost or isinstance(error, OSError | CancelledError)):
                    raise
                if isinstance(error, CancelledError):  # a new scheduler knows nothing of our tasks
                    break
            await asyncio.sleep(_RETRY_SECONDS)
        raise SchedulerLost

    async def _count(self) -> None:
        self.census = await self.census.renewed(self.client)

    async def _keep_counting(self) -> None:
        while True:
            await asyncio.sleep(self.census.lifetime)
            await self._count()
