"""Show what is understood of a load file."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from flows.terminal.console import answer
from twolevel.errors import InputError
from twolevel.readers.options import LoadFile, flag

if TYPE_CHECKING:
    from twolevel.loads import Loads

_KEYS = {key: field for key, field in LoadFile.model_fields.items() if key != "file"}
_METAVARS = {
    "heat_is": "delivered|fuel",
    "boiler_efficiency": "FRACTION",
    "stamps": "start|end",
    "date_order": "day-first|month-first",
    "start": "DATE",
    "gaps": "refuse|interpolate|zero",
    "decimal": ".|,",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help=LoadFile.model_fields["file"].description)
    parser.add_argument("--json", action="store_true", help="Print JSON.")
    add_load_arguments(parser)


def add_load_arguments(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each key of `LoadFile` but `file`. `load_file` reads them back."""
    group = parser.add_argument_group("reading the load file")
    for key, field in _KEYS.items():
        group.add_argument(
            flag(key),
            action="append" if key.endswith("column") else "store",
            metavar=_METAVARS.get(key, key.rpartition("_")[2].upper()),
            help=field.description,
        )


def load_file(path: Path | str, args: argparse.Namespace) -> LoadFile:
    """The `LoadFile` for `path` that the flags of `add_load_arguments` describe."""
    given = {key: value for key in _KEYS if (value := getattr(args, key)) is not None}
    try:
        return LoadFile(file=Path(path), **given)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"{flag(str(first['loc'][0]))} {first['input']}: {first['msg']}."
        ) from None


def run(args: argparse.Namespace) -> int:
    from twolevel.readers.loads import GenerationError, read_loads

    source = load_file(args.file, args)
    try:
        reading = read_loads(source)
        summary = _summary("load", reading.loads, reading.notes)
    except GenerationError:
        summary = _generation_summary(source)
    answer(json.dumps(summary, indent=2) if args.json else _as_text(summary))
    return 0


def _generation_summary(source: LoadFile) -> dict[str, Any]:
    from twolevel.loads import Loads
    from twolevel.readers.series import read_generation

    array = read_generation(source)
    output_kw, total = array.per_kw.values * array.dc_kw, float(array.per_kw.values.sum())
    notes = (f"This is solar generation, not a load: {total:,.1f} kWh per kW DC.", *array.notes)
    summary = _summary("generation", Loads(array.per_kw.start, output_kw, 0 * output_kw), notes)
    return summary | {"dc_kw": array.dc_kw, "kwh_per_kw_dc": round(total, 6)}


def _summary(kind: str, loads: "Loads", notes: tuple[str, ...]) -> dict[str, Any]:
    from twolevel.cogen.horizon import spelled

    first, last = map(spelled, loads.timestamps[[0, -1]])
    figures = {
        "electricity_kwh": loads.electricity_kw.sum(),
        "electricity_peak_kw": loads.electricity_kw.max(),
        "heat_kwh": loads.heat_kw.sum(),
        "heat_peak_kw": loads.heat_kw.max(),
    }
    return {
        "kind": kind,
        "hours": loads.hours,
        "first_hour": first,
        "last_hour": last,
        **{name: round(float(value), 6) for name, value in figures.items()},
        "notes": list(notes),
    }


def _as_text(summary: dict[str, Any]) -> str:
    lines = [
        f"Hours        {summary['hours']:,}, {summary['first_hour']} to {summary['last_hour']}"
    ]
    for name in ("electricity", "heat"):
        total, peak = summary[f"{name}_kwh"], summary[f"{name}_peak_kw"]
        lines.append(f"{name.title():<13}{total:,.2f} kWh, hourly peak {peak:,.2f} kW")
    return "\n".join([*lines, "", *(f"- {note}" for note in summary["notes"])])
