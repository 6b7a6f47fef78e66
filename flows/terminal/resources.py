"""The cluster and the store that a command's flags ask for. This module is quick to import."""

import argparse
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from flows.cluster.local.processes import head_start
from flows.terminal.console import say
from twolevel.errors import InputError
from twolevel.method.budget import Budget
from twolevel.output import check_writable

if TYPE_CHECKING:
    from flows.cluster.watch import Watch
    from flows.store.groups import Store


class Resources(ExitStack):
    """Enter it first and read the input next: local workers get ready meanwhile.

    `args` has `out` and the flags of `flags.add_cluster`.
    """

    def __init__(self, args: argparse.Namespace) -> None:
        super().__init__()
        check_writable(args.out)
        if (report := args.performance_report) is not None:
            check_writable(report.parent)
            if report.is_dir():
                raise InputError(f"--performance-report needs a file, and {report} is a folder")
        self._args = args
        self._start_method = self.enter_context(head_start()) if args.scheduler is None else ""

    @contextmanager
    def connected(self) -> Iterator[tuple["Watch", "Store"]]:
        """The cluster, and the store that is wanted. Neither has been checked."""
        from flows.store.groups import Store

        args = self._args
        store = Store.at(args.out.absolute() / "store" if args.store is None else args.store)
        if store.is_folder:
            store.exists()  # refuse a newer one before the workers start
        with self.watched() as watch:
            yield watch, store

    @contextmanager
    def watched(self) -> Iterator["Watch"]:
        from flows.cluster.connection import connect
        from flows.cluster.performance import recorded
        from flows.cluster.watch import SchedulerLost, Watch

        for handler in logging.getLogger("distributed").handlers:
            handler.setLevel(logging.CRITICAL)  # it logs a traceback for what we explain in a line
        args = self._args
        with (
            connect(args.workers, args.scheduler, self._start_method) as client,
            Watch(client, say) as watch,
        ):
            with suppress(SchedulerLost):  # the run will tell
                if link := watch.start(lambda: client.dashboard_link).result():
                    say(f"Dashboard: {link}")
            with recorded(watch, args.performance_report):
                yield watch

    @contextmanager
    def checked(self) -> Iterator[tuple["Watch", "Store | None"]]:
        """The same once a worker has come, however long that takes, and all are in order."""
        from flows.cluster.preflight import preflight

        with self.connected() as (watch, store):
            yield watch, preflight(watch, store, Budget(), optional=self._args.store is None)
