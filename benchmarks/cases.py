"""The shared reference studies, with every answer checked against the independent reference."""

import csv
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

from benchmarks.measure import ROOT, Run, solve

SHARED = ROOT.parent / "shared"
BUILDINGS = ("hospital", "office", "restaurant", "retail", "supermarket")
MARKET = (
    *("clinic-seattle", "flats-san-francisco", "hospital-phoenix"),
    *("hotel-minneapolis", "hotel-san-francisco", "school-fairbanks"),
)
_SCRATCH = tempfile.TemporaryDirectory()


class MissingData(Exception):
    """A benchmark needs something that is not here."""


def study(name: str) -> Path:
    if not SHARED.is_dir():
        raise MissingData("the reference studies are not beside this checkout, in ../shared")
    return SHARED / "cases" / f"{name}.toml"


@cache
def decade(name: str) -> Path:
    loads, script = Path(_SCRATCH.name, f"{name}.csv"), study(name).with_name("decade.py")
    year = SHARED / "data" / "chicago" / f"{name}.csv"
    subprocess.run([sys.executable, script, year, loads], check=True)
    return loads


def rewritten(name: str, label: str, change: Callable[[str], str]) -> Path:
    copy, text = Path(_SCRATCH.name, f"{study(name).stem}-{label}.toml"), study(name).read_text()
    copy.write_text(change(text).replace('"../', f'"{study(name).parent.as_posix()}/../'))
    return copy


def direct_heat(name: str) -> Path:
    """The same study, with recovered heat going straight to the building."""
    return rewritten(name, "direct", lambda text: text.replace("tank = true", "tank = false"))


def reference(name: str, hours: int) -> tuple[float, float] | None:
    """The reference's proven bound and the cost of its plan."""
    with study("reference").with_suffix(".csv").open() as file:
        for row in csv.DictReader(file):
            if (row["case"], int(row["hours"])) == (name, hours):
                return float(row["lower_bound"]), float(row["cost"])
    return None


@cache
def solved(name: str, *flags: object) -> Run:
    """Benchmarks that need the same run share it."""
    run = solve(study(name), *flags)
    if run.summary and (known := reference(name, run.summary["hours"])):
        if run.summary["cost"] < known[0] - 0.01:
            raise AssertionError(f"{name}: the plan costs less than the reference's bound")
        if (run.summary["lower_bound"] or 0) > known[1] + 0.01:
            raise AssertionError(f"{name}: the bound is above the reference's plan")
    return run


@cache
def built_in(name: str, *flags: object) -> Run:
    return solve(name, *flags)


def above_reference(name: str, run: Run) -> float:
    known = reference(name, run.summary["hours"])
    assert known is not None
    return run.summary["cost"] / known[1] - 1
