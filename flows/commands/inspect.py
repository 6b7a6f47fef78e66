"""Show what is understood of a load file."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from flows.terminal.console import answer
from twolevel.errors import InputError
from twolevel.output import check_writable, replace_files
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
    "kwh_per_unit": "KWH",
    "outliers": "refuse|gap|accept",
    "negatives": "refuse|zero|gap",
    "decimal": ".|,",
    "readings": "interval|cumulative",
    "align": "date|weekday",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help=LoadFile.model_fields["file"].description)
    parser.add_argument("--json", action="store_true", help="Print JSON.")
    parser.add_argument(
        "--plot", type=Path, metavar="FILE.html", help="Draw what was understood, in this page."
    )
    add_load_arguments(parser)


def add_load_arguments(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each key of `LoadFile` but `file`. `load_file` reads them back."""
    group = parser.add_argument_group("reading the load file")
    for key, field in _KEYS.items():
        group.add_argument(
            flag(key),
            action="append" if key.endswith(("column", "channel")) else "store",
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
    from twolevel.readers.loads import GenerationError, HeatOnlyError, read_heat, read_loads

    source = load_file(args.file, args)
    if args.plot is not None:
        _check_page(args.plot)
    try:
        reading = read_loads(source)
        loads, summary = reading.loads, _summary("load", reading.loads, reading.notes)
    except GenerationError:
        loads, summary = _generation(source)
    except HeatOnlyError:
        reading = read_heat(source)
        first = "This file has no electricity. In a study, give it as `heat_loads`."
        loads, summary = reading.loads, _summary("load", reading.loads, (first, *reading.notes))
    if args.plot is not None:
        summary["notes"].append(f"The plot is in {_plot(args.plot, source, loads, summary)}.")
    answer(json.dumps(summary, indent=2) if args.json else _as_text(summary))
    return 0


def _check_page(page: Path) -> None:
    """So that a slip such as `--plot meter.csv` overwrites no data."""
    if page.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--plot {page}: the plot is a web page, so its name must end in .html.")
    check_writable(page.parent)


def _plot(page: Path, source: LoadFile, loads: "Loads", summary: dict[str, Any]) -> Path:
    from twolevel.report.reading import reading_page

    if page.exists() and page.samefile(source.file):
        raise InputError(f"--plot {page} would overwrite the file that is read.")
    shown = {"Electricity" if summary["kind"] == "load" else "Solar output": loads.electricity_kw}
    shown |= {"Heat": loads.heat_kw} if loads.heat_kw.any() else {}
    html = reading_page(source.file.name, loads.start, shown, summary["notes"])
    return replace_files(page.parent, {page.name: html.encode(errors="replace")})


def _generation(source: LoadFile) -> tuple["Loads", dict[str, Any]]:
    from twolevel.loads import Loads
    from twolevel.readers.series import read_generation

    array = read_generation(source)
    output = Loads(array.kw.start, array.kw.values, 0 * array.kw.values)
    total = array.dc_kw and round(float(array.kw.values.sum()) / array.dc_kw, 6)
    per_kw = "" if total is None else f": {total:,.1f} kWh per kW DC"
    notes = (f"This is solar generation, not a load{per_kw}.", *array.notes)
    sizes = {"dc_kw": array.dc_kw, "kwh_per_kw_dc": total}
    return output, _summary("generation", output, notes) | sizes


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
