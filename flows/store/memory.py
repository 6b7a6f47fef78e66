"""What one solve keeps in the store, and what it takes from earlier ones."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields

from flows.store.groups import Store, StoreError
from flows.store.instalments import Instalments
from flows.store.items import (
    Checkpoint,
    checkpoint_key,
    read_checkpoint,
    read_pool,
    write_checkpoint,
    write_pool,
)
from twolevel.method.journal import Findings, Journal
from twolevel.method.model.problem import Problem
from twolevel.method.pool import Pool
from twolevel.method.settings import Settings

_SECONDS_BETWEEN_SAVES = 3.0
_LAST_SAVE_SECONDS = 5.0


class Memory:
    """A store that fails in mid-run costs a note, and not the solve."""

    def __init__(self, store: Store, problem: Problem, settings: Settings, label: str) -> None:
        self.notes: list[str] = []
        self._store, self._problem, self._label = store, problem, label
        self._key = checkpoint_key(problem, settings)
        self._instalments = Instalments(store, self._key, problem, label)
        self._saved = Checkpoint(Findings(), False)
        self._finished = False
        self._ended = threading.Event()
        self._saver: threading.Thread | None = None
        self._in_reach = False
        with self._forgiving():
            # Only a client makes a store, so a worker that cannot see it leaves no litter.
            self._in_reach = store.exists()
            if not self._in_reach:
                self.notes.append(f"The worker cannot see the store {store}, and kept nothing.")

    @contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except StoreError as error:
            self.notes.append(f"Some work was not kept or reused: {error}")

    def pool(self, key: str, make: Callable[[], Pool]) -> Pool:
        if not self._in_reach:
            return make()
        with self._forgiving():
            if (stored := read_pool(self._store, key)) is not None:
                self.notes.append("The profile pool was reused from the store.")
                return stored
        pool = make()
        with self._forgiving():
            write_pool(self._store, key, pool, self._label)
        return pool

    def recall(self) -> Checkpoint | None:
        """How far an earlier run of the same problem, with the same settings, came."""
        with self._forgiving():
            if self._in_reach and (found := read_checkpoint(self._store, self._key, self._problem)):
                self._saved = found
                return found
        return None

    def resume(self, journal: Journal, checkpoint: Checkpoint) -> bool:
        """Put the earlier run's findings into a new journal. True if no work is left."""
        old = checkpoint.findings
        account = {field.name: getattr(old, field.name) for field in fields(old)}
        with journal.stage("resume"):
            stages = (*old.stages, *journal.findings.stages)
            journal.update(**account | {"x": None, "cost": Findings().cost, "stages": stages})
            if old.x is not None:
                journal.offer(old.x)  # the full model checks it again
        self._finished = checkpoint.finished and journal.findings.x is not None
        return self._finished

    def watch(self, journal: Journal) -> None:
        """Save the findings every few seconds, in a thread, so that the solver never waits."""

        def keep_saving() -> None:
            while not self._ended.wait(_SECONDS_BETWEEN_SAVES):
                self._save(Checkpoint(journal.findings, False))
            self._save(Checkpoint(journal.findings, self._finished))

        if self._in_reach:
            self._saver = threading.Thread(target=keep_saving, daemon=True)
            self._saver.start()

    def close(self, finished: bool) -> None:
        self._finished = finished
        self._ended.set()
        if self._saver is not None:
            self._saver.join(_LAST_SAVE_SECONDS)

    def _save(self, checkpoint: Checkpoint) -> None:
        new, old = checkpoint.findings, self._saved.findings
        same = (new.cost, new.bound) == (old.cost, old.bound) and new.proof is old.proof
        if same and not checkpoint.finished:
            return
        try:
            with self._forgiving():
                if checkpoint.finished:
                    write_checkpoint(self._store, self._key, self._problem, checkpoint, self._label)
                else:
                    self._instalments.save(new)
                self._saved = checkpoint
        except MemoryError:  # a later save may find room
            self.notes.append("A checkpoint was not kept, as memory ran out.")
