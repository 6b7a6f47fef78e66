"""Market prices, real plants and lumpy ones: the studies whose LP bound is weak."""

import csv
import re
from pathlib import Path

from benchmarks.cases import MARKET, reference, rewritten, solved, study
from benchmarks.measure import figures, solve, table

REAL_FLAGS = "--gap", 0.01, "--time-limit", 120
SCHOOL = "market/school-fairbanks"
_HEADER = "Seconds", "Gap", "Against the reference plan"
#: The supermarket's peak, as a share of the office's.
_SMALLER = 0.24


def _row(
    file: Path, gap: float, limit: int, known: float | None = None, *flags: object
) -> list[str]:
    run = solve(file, "--gap", gap, "--time-limit", limit, *flags)
    if known is not None and run.summary["lower_bound"] > known + 0.01:
        raise AssertionError(f"{file.name}: the bound is above the reference's plan")
    against = "" if known is None else f"{run.summary['cost'] / known - 1:+.2%}"
    return [*figures(run), against]


def market() -> str:
    with study("market/reference").with_suffix(".csv").open() as file:
        known = {row["case"]: float(row["cost"]) for row in csv.DictReader(file)}
    rows = [
        [
            name,
            *_row(study(f"market/{name}"), 0.001, 60, known[name]),
            *figures(solved(f"market/{name}-real", *REAL_FLAGS)),
            *_row(study(f"market/{name}-real"), 0.005, 120)[:2],
        ]
        for name in MARKET
    ]
    return table(
        [
            "Study",
            "Plain, to 0.1%: seconds",
            *_HEADER[1:],
            "Real, to 1%: seconds",
            "Gap",
            "To 0.5%: seconds",
            "Gap",
        ],
        *rows,
    )


def _for_a_supermarket(text: str) -> str:
    sizes = r"^(max_kw|min_kw|capacity_kwh|unit_cost|switch_cost) = ([\d.]+)"
    text = re.sub(
        sizes, lambda m: f"{m[1]} = {float(m[2]) * _SMALLER:.1f}", text, flags=re.MULTILINE
    )
    return text.replace("office.csv", "supermarket.csv")


def _a_real_year(text: str) -> str:
    """The catalogue's engine has service stops, part load and a least run time."""
    before, rest = text.replace("days = 3", "dump_power = false").split("[equipment.engine]")
    engine = '[equipment.engine]\ncatalogue = "engine-250"\nmax_units = 4\n\n'
    return before + engine + rest[rest.index("[equipment.battery]") :]


def hard() -> str:
    rows = []
    for name in ("restaurant-lumpy", "office-lumpy"):
        _, known = reference(name, 8760) or (None, None)
        rows.append([name, *_row(study(name), 0.01, 120, known)])
    others = (
        (
            "The same for a supermarket",
            rewritten("office-lumpy", "smaller", _for_a_supermarket),
            (),
        ),
        (
            "A real plant's year at 15 minutes",
            rewritten("plant/quarter-hours", "year", _a_real_year),
            (),
        ),
        ("Ten years of clinic-seattle", study("market/clinic-seattle"), ("--years", 10)),
    )
    rows += [[name, *_row(file, 0.01, 120, None, *flags)] for name, file, flags in others]
    school = solved(SCHOOL, "--years", 10)
    rows.append(["Ten years of school-fairbanks, with no `--gap`", *figures(school), ""])
    return table(["Study, to 1%", *_HEADER], *rows)
