"""Read a sweep's results.csv. docs/how-to/sweeps.md has its columns."""

import csv
import math
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from twolevel.errors import InputError
from twolevel.output import from_text_cell, latest

SITE = "site_name"
#: A model of one's own leaves these empty, and a table of release 0.2 lacks them.
MONEY = (
    *("net_present_value", "internal_rate_of_return", "payback_years"),
    *("capital", "first_year_saving", "co2_avoided_tonnes"),
)
_SPELLINGS = {"kw": "kW", "kwh": "kWh", "om": "O&M", "cop": "COP"}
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
    site: str = ""
    currency: str = "$"
    budget: float | None = None
    hours: float | None = None
    is_estimated: bool = False

    @property
    def worth(self) -> float | None:
        return self.figures["net_present_value"]


def varied(rows: Sequence[Row]) -> list[str]:
    return [name for name in rows[0].place if len({row.place[name] for row in rows}) > 1]


def in_words(axis: str) -> str:
    """For a reader who has never seen a study file: tariff.gas_per_kwh is the gas per kWh."""
    if axis == SITE:
        return "site"
    words = re.split(r"[._]", re.sub(r"^(site|finance|tariff|equipment|settings)\.", "", axis))
    return " ".join(_SPELLINGS.get(word, word) for word in words)


def by_currency(rows: Iterable[Row]) -> dict[str, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row.currency].append(row)
    return groups


def read_results(folder: str | os.PathLike[str]) -> list[Row]:
    path = latest(Path(folder, "results.csv"))
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = rows_in(file)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; is it a sweep's folder?") from None
    except (ValueError, KeyError, csv.Error) as error:
        raise InputError(f"{path} is not a sweep's table, or is damaged: {error!s:.200}") from None
    if not (rows and rows[0].place):
        raise InputError(f"{path} has no experiments")
    return rows


def rows_in(text: Iterable[str]) -> list[Row]:
    header, *lines = ([from_text_cell(c) for c in line] for line in csv.reader(text) if line)
    axes = header[: header.index("status")]
    return [_row(dict(zip(header, line, strict=True)), axes) for line in lines]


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
        {key: _finite(cells[key]) if cells[key] else None for key in _FIGURES}
        | {key: _given(cells, key) for key in MONEY},
        cells["reason"],
        cells["folder"],
        cells.get(SITE) or cells.get("study", ""),
        cells.get("currency") or "$",
        _given(cells, "budget"),
        _given(cells, "hours"),
        bool(cells.get("estimated")),
    )


def _given(cells: dict[str, str], key: str) -> float | None:
    return _finite(cells[key]) if cells.get(key) else None


def _finite(cell: str) -> float:
    if not math.isfinite(value := float(cell)):
        raise ValueError(f"{cell} is not a number")
    return value
