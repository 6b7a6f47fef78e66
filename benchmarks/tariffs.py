"""Every real tariff of ../shared/data/urdb: billed, accepted, and for some of them solved."""

import csv
import gzip
import json
import random
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.cases import SHARED, study
from benchmarks.measure import solve, table
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.study.file import load_study, load_tariff
from twolevel.cogen.study.instance import Instance, read_instance
from twolevel.cogen.tariff.charge import LINES
from twolevel.cogen.tariff.rates import lay_out, read_tariff, statement
from twolevel.errors import InputError
from twolevel.loads import Loads
from twolevel.method.compile.compiler import compile_model
from twolevel.method.journal import Journal
from twolevel.method.methods import run_method
from twolevel.method.runtime import Runtime
from twolevel.method.settings import Settings
from twolevel.method.solution import conclude
from twolevel.plan import plan_from
from twolevel.readers.loads import read_loads
from twolevel.readers.options import LoadFile

URDB = SHARED / "data" / "urdb"
_SOLVED = 200
_STUDIES = ("ratchet", "falling-tiers", "hours-use", "minimum-charge", "net-metering")
#: Every step of a fortnight across the end of January weighs 1, so that its cost is its bills.
_FORTNIGHT = {
    "site.days": 38,
    "finance": {"lifetime_years": 14 * 24 / 8760, "discount_rate": 0},
    "equipment": {
        "engine": {"kind": "generator", "max_units": 3, "unit_cost": 300, "max_kw": 100}
        | {"min_kw": 50, "switch_cost": 2, "om_per_kwh": 0.01}
        | {"electric_efficiency": 0.35, "heat_efficiency": 0.45},
        "battery": {"kind": "battery", "max_units": 4, "unit_cost": 60, "capacity_kwh": 75}
        | {"power_kw": 25, "round_trip_efficiency": 0.9, "loss_per_hour": 0},
        "boiler": {"kind": "boiler", "max_units": 1, "unit_cost": 0, "max_kw": 1500}
        | {"efficiency": 0.8},
    },
}


@dataclass(frozen=True)
class Fortnight:
    """Relative differences: of its bill from `bill`, and of the solver's cost from the audit's."""

    from_bill: float
    in_solver: float
    is_approximated: bool
    has_false_peaks: bool


def records() -> list[str]:
    study("hospital")
    return gzip.decompress((URDB / "records.jsonl.gz").read_bytes()).decode().splitlines()


def sample(count: int) -> list[str]:
    return random.Random(0).sample(records(), count)


@cache
def known_totals() -> dict[str, float]:
    with (URDB / "totals.csv").open() as file:
        return {row["label"]: float(row["total"]) for row in csv.DictReader(file)}


@cache
def _office() -> Loads:
    loads = read_loads(LoadFile(file=SHARED / "data" / "chicago" / "office.csv")).loads
    return replace(loads, start=np.datetime64("2018-01-01T00"))


@contextmanager
def _saved(record: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "record.json")).write_text(record)
        yield path


def _total(path: Path, loads: Loads, *waive: str) -> float:
    tariff = read_tariff(load_tariff(path, waive), loads, []).tariff
    return statement(lay_out(tariff, loads, {}), loads)["total"]


def _instance(path: Path) -> Instance:
    tariff = {"tariff": {"urdb": path, "gas_per_kwh": 0.03}}
    instance = read_instance(load_study("supermarket", _FORTNIGHT | tariff))
    start = instance.loads.start + 24 * 24
    return replace(instance, loads=instance.loads.mapped(lambda kw: kw[24 * 24 :], start=start))


def tried(record: str) -> tuple[str, float | str, bool]:
    """Its label; the office's bill, or why there is none; and whether `solve` takes it."""
    label = json.loads(record)["label"]
    with _saved(record) as path:
        try:
            total = _total(path, _office())
        except InputError as error:
            return label, str(error).removeprefix(f"{path}: ").partition(",")[0], False
        try:
            return label, total, bool(declare(_instance(path)))
        except InputError:
            return label, total, False


def fortnight(record: str) -> Fortnight | None:
    """None if the record is refused."""
    with _saved(record) as path:
        try:
            instance = _instance(path)
        except InputError:
            return None
        problem, settings = compile_model(declare(instance)), Settings()
        run_method(problem, settings, Runtime(), journal := Journal(problem))
        solution = conclude(problem, journal.findings, settings)
        plan = plan_from(instance, solution)
        billed = _total(path, replace(instance.loads, electricity_kw=plan.schedule.grid_kw))
    inside = sum(plan.audit.costs[part] for part in set(LINES.values()))
    return Fortnight(
        abs(inside - billed) / max(billed, 100),
        abs(solution.objective / plan.cost - 1),
        instance.as_modelled is not instance,
        any("higher peak" in note for note in plan.record.notes),
    )


def _explained(label: str, total: float) -> str:
    (record,), known = (
        (r for r in records() if label in r and json.loads(r)["label"] == label),
        known_totals()[label],
    )
    with _saved(record) as path:
        as_kw = _total(path, _office(), "demand-unit")
    if abs(as_kw / known - 1) < 1e-4:
        unit = json.loads(record)["flatdemandunit"]
        return f"demand is priced per {unit}, and the independent total takes that as kW"
    return f"{label} has {total:,.2f} against {known:,.2f}"


def real_tariffs() -> str:
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(tried, records(), chunksize=50))
        solved = [run for run in pool.map(fortnight, sample(_SOLVED)) if run]
    totals, known = {a: total for a, total, _ in rows if isinstance(total, float)}, known_totals()
    apart = [label for label in known if abs(totals.get(label, 0) / known[label] - 1) > 1e-4]
    exact = [run for run in solved if not (run.is_approximated or run.has_false_peaks)]
    counts = (
        ("Billed, with no waiver", len(totals), len(rows)),
        ("Accepted by `solve`", sum(accepted for *_, accepted in rows), len(rows)),
        ("Within 0.01% of the independent total", len(known) - len(apart), len(known)),
        (
            "Solved fortnights whose bill is that of `bill`",
            sum(r.from_bill < 1e-4 for r in solved),
            len(solved),
        ),
        ("Of those, modelled exactly", len(exact), len(solved)),
        (
            "Of those, the solver's cost is the audit's",
            sum(r.in_solver < 1e-4 for r in exact),
            len(exact),
        ),
    )
    reasons = Counter(_explained(label, totals[label]) for label in apart)
    refusals = Counter(total for _, total, _ in rows if isinstance(total, str))
    return "\n\n".join(
        [
            table(
                ["", "Records", "Of", "Share"],
                *([a, f"{n:,}", f"{of:,}", f"{n / of:.2%}"] for a, n, of in counts),
            ),
            *(f"Refused, {count} times: {reason}." for reason, count in refusals.most_common()),
            *(f"Apart, {count} times: {reason}." for reason, count in reasons.most_common()),
        ]
    )


def tariff_studies() -> str:
    with study("plant/reference").with_suffix(".csv").open() as file:
        known = {row["case"]: row for row in csv.DictReader(file)}
    rows: list[list[object]] = [["Study", "Seconds", "Gap", "Against the reference plan"]]
    for name in _STUDIES:
        run = solve(study(f"plant/{name}"), "--gap", 0.001, "--time-limit", 60)
        least, cost = float(known[name]["lower_bound"]), float(known[name]["cost"])
        if run.summary["cost"] < least - 0.01 or run.summary["lower_bound"] > cost + 0.01:
            raise AssertionError(f"{name} does not bracket the reference")
        rows.append([name, f"{run.seconds:.1f}", run.gap, f"{run.summary['cost'] / cost - 1:+.2%}"])
    return table(*rows)
