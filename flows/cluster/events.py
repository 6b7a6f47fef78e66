"""How a client and its coordinators talk: progress comes up, and signals go down."""

import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, fields
from typing import Any, Literal
from weakref import WeakKeyDictionary

from distributed import Client, Event

#: Dask's event log has the stage, the cost, the bound and the gap under this topic.
TOPIC = "twolevel"


@dataclass(frozen=True)
class Progress:
    """Where a run stands. The cost is None until there is a plan; the rest, until a bound too.

    Within a long pass, `jobs_done` of its `jobs` are done. Otherwise both are 0. `action` is a
    line on refinement's last decision. A run with no time limit is `stalled` once it has stopped
    gaining.
    """

    stage: str
    cost: float | None
    bound: float | None
    gap: float | None
    jobs_done: int = 0
    jobs: int = 0
    action: str = ""
    stalled: bool = False


#: Takes an experiment's label and its progress.
Listener = Callable[[str, Progress], None]

# Dask keeps one handler per client and topic, and several runs may share a client.
_listeners: WeakKeyDictionary[Client, dict[str, Listener]] = WeakKeyDictionary()
_lock = threading.Lock()


@dataclass(frozen=True)
class Run:
    """One call of `solve` or `sweep`."""

    name: str = field(default_factory=lambda: uuid.uuid4().hex[:8])
    #: For this long an experiment reports only its stages. Many short ones would flood the client.
    terse_seconds: float = 0.0

    def signal(self, client: Client, meaning: Literal["stop", "spread"]) -> Event:
        """Set `stop` for the best plans so far, and `spread` when workers have time to help."""
        return Event(f"twolevel-{meaning}-{self.name}", client)

    @contextmanager
    def followed(self, client: Client, listener: Listener) -> Iterator[None]:
        with _lock:
            if not (listeners := _listeners.setdefault(client, {})):
                client.subscribe_topic(TOPIC, lambda event: _hand_on(listeners, event[1]))
            listeners[self.name] = listener
        try:
            yield
        finally:
            with _lock, suppress(Exception):  # the scheduler may be gone
                del listeners[self.name]
                if not listeners and client.status == "running":
                    client.unsubscribe_topic(TOPIC)


def _hand_on(listeners: dict[str, Listener], message: dict[str, Any]) -> None:
    if listener := listeners.get(message.get("run", "")):
        known = {f.name: message[f.name] for f in fields(Progress) if f.name in message}
        listener(message["experiment"], Progress(**known))
