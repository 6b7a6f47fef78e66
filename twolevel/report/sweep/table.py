"""Read a sweep's results.csv. docs/sweeps.md has its columns."""

import csv
import math
import os
from dataclasses import dataclass
from pathlib import Path

from twolevel.errors import InputError
from twolevel.output import from_text_cell, latest

_FIGURES = ("cost", "gap", "seconds", "nodes", "simplex_iterations")


@dataclass(frozen=True)
class Row:
    """One experiment. `place` has its value on each axis, as the file spells it."""

    place: dict[str, str]
    status: str
    design: dict[str, float]
    figures: dict[str, float | None]
    reason: str
    folder: str


def read_results(folder: str | os.PathLike[str]) -> list[Row]:
    path = latest(Path(folder, "results.csv"))
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            header, *lines = (
                [from_text_cell(c) for c in line] for line in csv.reader(file) if line
            )
        axes = header[: header.index("status")]
        rows = [_row(dict(zip(header, line, strict=True)), axes) for line in lines]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; is it a sweep's folder?") from None
    except (ValueError, KeyError, csv.Error) as error:
        raise InputError(f"{path} is not a sweep's table, or is damaged: {error!s:.200}") from None
    if not (rows and axes):
        raise InputError(f"{path} has no experiments")
    return rows


def _row(cells: dict[str, str], axes: list[str]) -> Row:
    units = {key: cell for key, cell in cells.items() if key not in axes and cell}
    return Row(
        {axis: cells[axis] for axis in axes},
        cells["status"],
        {
            k.removeprefix("design."): _finite(c)
            for k, c in units.items()
            if k.startswith("design.")
        },
        {key: _finite(cells[key]) if cells[key] else None for key in _FIGURES},
        cells["reason"],
        cells["folder"],
    )


def _finite(cell: str) -> float:
    if not math.isfinite(value := float(cell)):
        raise ValueError(f"{cell} is not a number")
    return value
