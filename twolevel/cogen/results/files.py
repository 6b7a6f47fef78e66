"""A plan as files: summary.json and its tables. docs/outputs.md has the format."""

import csv
import hashlib
import io
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import FiniteFloat, TypeAdapter

from twolevel.cogen.equipment.catalogue import AS_STORED
from twolevel.cogen.finance.baseline import Baseline, solved_baseline, with_entries
from twolevel.cogen.finance.economics import Comparison
from twolevel.cogen.results import proforma
from twolevel.cogen.results.assessment import FILE, UNFINISHED, assessment_file
from twolevel.cogen.results.audited import AuditedPlan
from twolevel.cogen.results.cash_flow_table import cash_flow_table
from twolevel.cogen.results.input_files import InputFiles, overwriting
from twolevel.cogen.schedule import Schedule
from twolevel.cogen.study.instance import EDITION, Instance
from twolevel.cogen.study.keys import Study
from twolevel.cogen.study.timeline import Purchases, later_of, with_later
from twolevel.cogen.tariff.keys import Tariff
from twolevel.errors import InputError
from twolevel.loads import Loads, PerStep
from twolevel.method.record import Record
from twolevel.output import REPORT, as_text_cell, from_text_cell
from twolevel.readers.formats.urdb_record import read_record

FORMAT = 1
_TABLES = ("inputs.csv", "schedule.csv")
_BASELINE = "baseline-schedule.csv"
NAMES = (
    *_TABLES,
    _BASELINE,
    "cashflow.csv",
    proforma.FILE,
    FILE,
    UNFINISHED,
    "summary.json",
    REPORT,
)
_RECORD, _COMPARISON = TypeAdapter(Record), TypeAdapter(Comparison)
_UNITS = TypeAdapter(int)
_TARIFF: TypeAdapter[Tariff | None] = TypeAdapter(Tariff | None)
_BOUND: TypeAdapter[float | None] = TypeAdapter(FiniteFloat | None)


def summary_of(plan: AuditedPlan) -> dict[str, Any]:
    record, unwaived = record_keys(plan.record), plan.instance.unwaived
    return {
        "format": FORMAT,
        "edition": plan.instance.edition,
        "design": plan.design,
        "purchases": [asdict(purchase) for purchase in plan.purchases],
        "cost": plan.cost,
        "lower_bound": plan.lower_bound,
        "gap": plan.gap,
        "status": plan.status,
        "hours": plan.instance.loads.hours,
        "stages": record.pop("stages"),
        "audit": {"costs": plan.audit.costs, "violations": plan.audit.violations},
        "dumped": asdict(plan.audit.dumped),
        "comparison": _COMPARISON.dump_python(plan.comparison, mode="json"),
        **({"baseline": _baseline_keys(plan._baseline)} if plan._baseline else {}),
        "study": plan.instance.study.model_dump(mode="json", exclude_none=True),
        **(
            {"unwaived_tariff": unwaived.model_dump(mode="json", exclude_none=True)}
            if unwaived
            else {}
        ),
        "input_notes": list(plan.instance.notes),
        **record,
    }


def record_keys(record: Record) -> dict[str, Any]:
    keys = _RECORD.dump_python(record, mode="json")
    stages = [{k: v for k, v in stage.items() if v is not None} for stage in keys["stages"]]
    return keys | {"stages": stages}


def _baseline_keys(baseline: Baseline) -> dict[str, Any]:
    keys = {key: getattr(baseline, key) for key in ("design", "goes_dark", "lower_bound")}
    return keys | {"purchases": [asdict(purchase) for purchase in baseline.purchases]}


def read_purchases(keys: Mapping[str, Any], study: Study) -> Purchases:
    """From a `design` and its `purchases`. Up to release 0.2 all were in the first year."""
    design = {name: _UNITS.validate_python(keys["design"][name]) for name in study.equipment}
    listed = TypeAdapter(Purchases).validate_python(keys.get("purchases", ()))
    purchases = with_later(study, design, later_of(listed))
    if "purchases" in keys and purchases != listed:
        raise ValueError("its design and its purchases differ")
    if any(not 1 <= purchase.year <= study.finance.years for purchase in purchases):
        raise ValueError("a purchase lies outside the lifetime")
    return purchases


def result_files(plan: AuditedPlan) -> dict[str, bytes | None]:
    """By file name. The summary comes last, and has the checksums of the tables."""
    from twolevel.cogen.results.proforma import workbook  # only a writer needs XlsxWriter

    loads = plan.instance.loads
    tables = {
        "inputs.csv": _table(loads, {**loads.demands(), **plan.instance.series}),
        "schedule.csv": _table(loads, plan.schedule.columns()),
    }
    if plan._baseline:
        tables[_BASELINE] = _table(loads, plan._baseline.schedule.columns())
    summary = summary_of(plan) | {"sha256": {name: checksum(t) for name, t in tables.items()}}
    tables["cashflow.csv"] = cash_flow_table(plan.comparison)
    tables[proforma.FILE] = workbook.proforma(plan)
    text = json.dumps(summary, indent=1, allow_nan=False)
    assessed = assessment_file(plan.assessment)
    return {_BASELINE: None, **assessed, **tables, "summary.json": text.encode()}


@contextmanager
def opened_summary(folder: str | os.PathLike[str]) -> Iterator[Any]:
    """What goes wrong in reading it, or the files that it names, is put in the user's words."""
    path = Path(folder, "summary.json")
    try:
        summary = json.loads(path.read_bytes())
        if summary["format"] != FORMAT:
            raise InputError(
                f"{path} has format {summary['format']}, and this release reads up to {FORMAT}: "
                "upgrade twolevel"
            )
        yield summary
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}; is it a result's folder?") from None
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a plan's summary, or is damaged: {error!s:.200}") from None


def read_result(
    folder: str | os.PathLike[str],
) -> tuple[Instance, Purchases, Schedule, float | None, Record, Baseline | None]:
    path = Path(folder, "summary.json")
    with opened_summary(folder) as summary:
        if (edition := _UNITS.validate_python(summary.get("edition", 1))) > EDITION:
            raise InputError(f"{path} was priced by a later release's rules: upgrade twolevel")
        study = Study.model_validate(summary["study"], context=AS_STORED)
        (stamps, inputs), (_, columns) = (
            _read_table(Path(folder, name), summary["sha256"][name], study) for name in _TABLES
        )
        minutes = int(np.diff(stamps)[0].astype(int)) if len(stamps) > 1 else 60
        start = stamps[0].astype("datetime64[h]")
        demands = inputs.pop("electricity_kw"), inputs.pop("heat_kw")
        loads = Loads(start, *demands, minutes, inputs.pop("cooling_kw", None))
        unwaived = _TARIFF.validate_python(summary.get("unwaived_tariff"))
        instance = Instance(study, loads, tuple(summary["input_notes"]), inputs, unwaived, edition)
        schedule, record = Schedule.from_columns(study, columns), _RECORD.validate_python(summary)
        purchases = read_purchases(summary, study)
        bound, baseline = _BOUND.validate_python(summary["lower_bound"]), None
        if "baseline" in summary or _BASELINE in summary["sha256"]:
            _, columns = _read_table(Path(folder, _BASELINE), summary["sha256"][_BASELINE], study)
            baseline = _read_baseline(instance, summary["baseline"], columns)
        return instance, purchases, schedule, bound, record, baseline


def _read_baseline(
    instance: Instance, keys: Mapping[str, Any], columns: Mapping[str, PerStep]
) -> Baseline:
    study = with_entries(
        instance, TypeAdapter(dict[str, int]).validate_python(keys["design"])
    ).study
    goes_dark = TypeAdapter(bool).validate_python(keys["goes_dark"])
    schedule = Schedule.from_columns(study, columns)
    bound = _BOUND.validate_python(keys["lower_bound"])
    return solved_baseline(instance, read_purchases(keys, study), schedule, goes_dark, bound)


def check_inputs_survive(study: Study, folder: Path) -> None:
    """Refuse a folder in which the result would replace a file that the study reads."""
    inputs = InputFiles([study])
    for own in (folder, *(folder / "scenarios" / name for name in study.scenarios or ())):
        inputs.check_survive(own, NAMES)
    # A plan's study has its URDB record written out, and no longer says where that was.
    if _is_urdb_record(summary := folder / "summary.json"):
        raise overwriting(summary)


def _is_urdb_record(file: Path) -> bool:
    with suppress(InputError, OSError):
        return file.is_file() and bool(read_record(file))
    return False


def checksum(table: bytes) -> str:
    return hashlib.sha256(table.replace(b"\r\n", b"\n")).hexdigest()


def _table(loads: Loads, columns: Mapping[str, PerStep]) -> bytes:
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(["timestamp", *map(as_text_cell, columns)])
    stamps = np.char.replace(np.datetime_as_string(loads.timestamps, unit="m"), "T", " ").tolist()
    rows = zip(stamps, *map(_cells, columns.values()), strict=True)
    return (header.getvalue() + "\n".join(map(",".join, rows)) + "\n").encode()


def _cells(values: PerStep) -> list[str]:
    """Digits enough to read back the very same numbers."""
    distinct, position = np.unique(values, return_inverse=True)
    texts = np.array([repr(value).removesuffix(".0") for value in distinct.tolist()], dtype=object)
    return texts[position].tolist()


def _read_table(
    path: Path, expected: str, study: Study
) -> tuple[NDArray[np.datetime64], dict[str, PerStep]]:
    """The first two time stamps, and the columns."""
    content = path.read_bytes()
    if checksum(content) != expected:
        raise InputError(f"{path} was changed, or is not from the same run as summary.json")
    header, *lines = content.decode().replace("\r\n", "\n").split("\n")[:-1]
    names = [_column_name(cell, study) for cell in next(csv.reader([header]))[1:]]
    values = np.loadtxt(lines, delimiter=",", usecols=range(1, len(names) + 1), ndmin=2)
    stamps = np.array([line[:16] for line in lines[:2]], dtype="datetime64[m]")
    return stamps, dict(zip(names, values.T, strict=True))


def _column_name(cell: str, study: Study) -> str:
    """Up to release 0.2, an apostrophe after a semicolon was always the name's own."""
    name, owners = from_text_cell(cell), tuple(f"{owner}_" for owner in study.equipment)
    return name if name.startswith(owners) else cell.removeprefix("'")
