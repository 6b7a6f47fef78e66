"""A reproduction's folder: paper.json, and a sweep's folder for each experiment."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from pydantic import TypeAdapter

from flows.reproduce.scale import Scale
from twolevel.errors import InputError
from twolevel.method.record import Iterate, Record, Size
from twolevel.output import latest, replace_files
from twolevel.report.sweep.table import Row, read_results

INDEX = "paper.json"
#: The stages leave out a moment at the start, so a run that was cut short may show a little less.
_NEARLY = 0.95


@dataclass(frozen=True)
class Index:
    """`sizes` is by days, and then by model."""

    release: str
    scale: Scale
    sizes: dict[int, dict[str, Size]]

    def write(self, out: Path) -> None:
        replace_files(out, {INDEX: TypeAdapter(Index).dump_json(self, indent=1)})

    @classmethod
    def read(cls, out: Path) -> Self:
        path = latest(out / INDEX)
        try:
            return TypeAdapter(cls).validate_json(path.read_bytes())
        except (OSError, ValueError):
            raise InputError(f"{path} is damaged: remove it and reproduce again") from None


@dataclass(frozen=True)
class Run:
    """One experiment. Without a plan it has no `record`."""

    row: Row
    record: Record | None

    @property
    def building(self) -> str:
        return self.row.place["study"]

    @property
    def horizon(self) -> int:
        return int(self.row.place.get("days") or self.row.place["years"])

    @property
    def method(self) -> str:
        return self.row.place["method"]

    @property
    def cost(self) -> float | None:
        return self.row.figures["cost"]

    @property
    def finished(self) -> bool:
        """Whether it ran to its end, and not into its time limit."""
        if self.record is None or self.method == "full":
            return self.row.status == "within_gap"
        limit, spent = self.record.settings.time_limit, self.row.figures["seconds"] or 0
        in_time = limit is None or spent < _NEARLY * limit
        return self.row.status == "within_gap" or (self.row.status == "feasible" and in_time)

    @property
    def outcome(self) -> str:
        if self.record is not None and self.row.status != "interrupted":
            return "finished" if self.finished else "time limit"
        if self.row.status == "no_plan" and "stopped" in self.row.reason:
            return "time limit, no plan"
        return self.row.status.replace("_", " ")  # results.csv has the reason

    @property
    def seconds(self) -> float | None:
        """Of the solve alone: compiling and making profiles are left out."""
        if self.record is None:
            return None
        return sum(stage.seconds for stage in self.record.stages if stage.name == self.method)

    def iterates(self, phase: str) -> list[Iterate]:
        return [i for i in self.record.iterates if i.phase == phase] if self.record else []


def read_runs(sweep: Path) -> list[Run]:
    """Empty if the sweep has not begun."""
    if not (sweep / "results.csv").exists():
        return []
    records = TypeAdapter(Record)

    def record_of(row: Row) -> Record | None:
        if not row.folder:
            return None
        path = sweep / row.folder / "summary.json"
        try:
            return records.validate_python(json.loads(path.read_bytes()))
        except (OSError, ValueError):
            raise InputError(f"{path} is missing or damaged: reproduce again") from None

    def run_of(row: Row) -> Run:
        if (record := record_of(row)) is None or not record.fell_back or row.status == "within_gap":
            return Run(row, record)
        # The fallback is no work of the method's, and must not stand in the paper's tables.
        return Run(Row(row.place, "no_plan", {}, dict.fromkeys(row.figures), "stopped", ""), None)

    return [run_of(row) for row in read_results(sweep)]
