"""A sweep's folder: results.csv, and a folder for each experiment."""

import csv
import io
import json
import logging
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path, PurePath
from typing import Any

from flows.sweeps.cases import Axes, Case
from flows.sweeps.jobs import Job
from flows.sweeps.labels import labels_of
from flows.sweeps.money import money_in
from flows.sweeps.outcome import FIGURES, Outcome, failure
from flows.sweeps.saving import Saver
from twolevel.cogen.results import proforma
from twolevel.cogen.results.files import NAMES
from twolevel.cogen.results.input_files import InputFiles, overwriting
from twolevel.cogen.study.keys import Study
from twolevel.errors import InputError
from twolevel.output import REPORT, as_text_cell, replace_files
from twolevel.report.sweep.portfolio import portfolios_of
from twolevel.report.sweep.table import MONEY, SITE, rows_in

Row = dict[str, Any]
_TABLE = "results.csv"
#: In an experiment's folder only if the experiment ran to its end.
_RECEIPT = "experiment.json"
#: The most of the client's time that may go to writing results.csv.
_WRITING_SHARE = 0.05

log = logging.getLogger(__name__)


class Results:
    """`progress` hears of each row as it comes."""

    def __init__(
        self, out: Path, cases: Sequence[Case], progress: Callable[[Row], None], axes: Axes
    ) -> None:
        self._budget = axes.budget
        self.out, self._progress = out, progress
        self._saver = Saver(out)
        self._axes = list(cases[0].place)
        self._rows: dict[int, Row] = {}
        self._designs: dict[int, Sequence[str]] = {}
        self._written, self._next_write = 0, 0.0
        self._warn_once = cache(log.warning)
        subjects = {case.family: case.subject for case in cases}.values()
        self._inputs = InputFiles(subject for subject in subjects if isinstance(subject, Study))
        self._inputs.check_survive(out, [_TABLE, REPORT])
        for file in (out / _TABLE, out / REPORT):
            if axes.sites and file.exists() and file.samefile(axes.sites):
                raise overwriting(axes.sites)
        self._labels = labels_of(cases)
        given = {key for own in self._labels.values() for key in own} - {*self._axes}
        self._label_columns = [key for key in (SITE, "currency", "estimated") if key in given]

    def recall(self, job: Job) -> bool:
        """Take the row of an experiment that need not run, or must not. False if it is to run."""
        folder = self.out / job.folder
        if job.recognisable and (outcome := _finished_in(folder)):
            self.add_row(job.case, outcome, job.folder, reused=True)
            return True
        try:
            self._inputs.check_survive(folder, [*NAMES, "values.csv", _RECEIPT])
        except InputError as error:
            self.add_row(job.case, failure(error))
            return True
        return False

    def add(self, job: Job, outcome: Outcome, interrupted: bool = False) -> None:
        if interrupted and (outcome.cut_short or outcome.status in ("feasible", "no_plan")):
            outcome = replace(outcome, status="interrupted", reason="the sweep was stopped")
        if not outcome.files:
            return self.add_row(job.case, outcome)
        receipt = None if outcome.status == "interrupted" else _receipt(outcome)
        return self._saver.save(
            job.folder,
            {REPORT: None, **outcome.files, _RECEIPT: receipt},
            lambda saved: self.add_row(job.case, outcome, saved.relative_to(self.out).as_posix()),
        )

    def catch_up(self) -> None:
        """An experiment gets its row once its files are written."""
        self._saver.catch_up()
        self.write(lazily=True)

    def close(self) -> None:
        try:
            self._saver.close()
        finally:
            self._mark_funded()
            self.write()

    def _mark_funded(self) -> None:
        """By the report's own reading of the table, so that the two cannot differ."""
        if self._budget is None or not self._rows:
            return
        read = rows_in(io.StringIO(self._table()))
        funded = {id(row) for portfolio in portfolios_of(read) for row in portfolio.funded}
        for row, as_read in zip(self.rows, read, strict=True):
            row["funded"] = id(as_read) in funded
        self._written = 0

    def add_row(
        self, case: Case, outcome: Outcome, folder: str | None = None, reused: bool = False
    ) -> None:
        design = {f"design.{name}": units for name, units in outcome.design.items()}
        row = {**case.place, "status": outcome.status, **design, **outcome.figures}
        row |= {**self._labels[case.family], "reason": outcome.reason, "folder": folder}
        row |= {} if self._budget is None else {"budget": self._budget}
        self._rows[case.number], self._designs[case.number] = row, list(design)
        self.write(lazily=True)
        self._progress(row | {"reused": reused})

    @property
    def columns(self) -> list[str]:
        designs = dict.fromkeys(name for _, of in sorted(self._designs.items()) for name in of)
        funding = () if self._budget is None else ("budget", "funded")
        added = *self._label_columns, *MONEY, "hours", *funding
        return [*self._axes, "status", *designs, *FIGURES, "reason", "folder", *added]

    @property
    def rows(self) -> list[Row]:
        """In the order of the sweep's lists."""
        return [self._rows[number] for number in sorted(self._rows)]

    def write(self, lazily: bool = False) -> None:
        """The whole file is replaced, so a reader never meets half a row."""
        began = time.monotonic()
        if self._written == len(self._rows) or (lazily and began < self._next_write):
            return
        content = self._table().encode(errors="backslashreplace")  # a file's name may be no text
        replace_files(self.out, {_TABLE: content}, self._warn_once)
        self._written = len(self._rows)
        self._next_write = began + (time.monotonic() - began) / _WRITING_SHARE

    def _table(self) -> str:
        table, columns = io.StringIO(), self.columns
        writer = csv.writer(table, lineterminator="\n")
        writer.writerow(map(_cell, columns))
        writer.writerows([_cell(row.get(column)) for column in columns] for row in self.rows)
        return table.getvalue()


def _receipt(outcome: Outcome) -> bytes:
    receipt = {key: getattr(outcome, key) for key in ("status", "design", "figures")}
    receipt["bytes"] = {
        name: len(content)
        for name, content in outcome.files.items()
        if content and PurePath(name).name != proforma.FILE  # a workbook is there to be edited
    }
    return json.dumps(receipt, indent=1).encode()


def _finished_in(folder: Path) -> Outcome | None:
    with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
        receipt = json.loads((folder / _RECEIPT).read_bytes())
        if all((folder / name).stat().st_size == n for name, n in receipt["bytes"].items()):
            figures = receipt["figures"]
            if "net_present_value" not in figures:  # as up to release 0.2
                figures |= money_in(lambda name: (folder / name).read_bytes())
            return Outcome(receipt["status"], receipt["design"], figures)
    return None


def _cell(value: Any) -> Any:
    if value is None or isinstance(value, int | float):
        return value
    is_table = isinstance(value, list | tuple | dict)
    return as_text_cell(json.dumps(value, default=str) if is_table else str(value))
