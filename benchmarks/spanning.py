"""Years with seasonal stores, yearly caps and weak LPs, beside HiGHS on the whole model."""

import math
import re

from benchmarks.cases import rewritten, study
from benchmarks.measure import Run, measure, table

_TANKS = {"capacity_kwh": 150_000, "unit_cost": 20_000, "loss_per_hour": 0.00005}


def _with_seasonal_tanks(text: str) -> str:
    before, header, tank = text.partition("[equipment.stor]")
    for key, value in _TANKS.items():
        tank = re.sub(f"{key} = .*", f"{key} = {value}", tank, count=1)
    return before + header + tank


def _own(module: str, periods: int) -> tuple[object, ...]:
    return "benchmarks.own_model", f"{module}:declare", periods


def _figures(run: Run) -> list[str]:
    bound = run.summary.get("lower_bound")
    return [f"{run.seconds:.0f}", run.cost, "none" if bound is None else f"{bound:,.0f}", run.gap]


def spanning() -> str:
    tanks = "flows", "solve", rewritten("hospital", "seasonal", _with_seasonal_tanks)
    cases = (
        ("hydrogen: a seasonal store", _own("hydrogen", 8760), 0.03, 180),
        ("microgrid: a cap on the year's fuel", _own("microgrid", 8760), 0.03, 180),
        ("district heating: ramps", _own("examples.district_heating", 8760), 0.02, 120),
        ("a building with seasonal tanks", tanks, 0.01, 60),
        ("lotsizing: big-M set-ups", _own("lotsizing", 1095), 0.01, 120),
    )
    commands = [(*command, "--gap", gap, "--time-limit", limit) for _, command, gap, limit in cases]
    ours = [measure(*command) for command in commands]
    rows = [["Model; gap asked for, time limit", "Solver", "Seconds", "Cost", "Bound", "Gap"]]
    for (name, _, gap, limit), command, run in zip(cases, commands, ours, strict=True):
        rows.append([f"{name}; {gap:.0%}, {limit} s", "`refined`", *_figures(run)])
        rows.append(["", "HiGHS", *_figures(measure(*command, "--method", "full"))])
    return table(*rows)


def first_plans() -> str:
    """The first plan's time is the command's, less what the stages took after that plan."""
    cases = (
        ("`rts`, a week", _own("rts", 168), 0.02, 60),
        ("`rts`, four weeks", _own("rts", 672), 0.02, 180),
        ("`rts`, a year", _own("rts", 8760), 0.03, 1200),
        ("`water`, a year", _own("water", 8760), 0.12, 180),
        *(
            (f"`{name}`, a year", _own(f"benchmarks.models.{name}", 8760), 0.01, 120)
            for name in ("hydro", "call_centre", "cement")
        ),
    )
    study("hospital")  # says so here if the shared models are missing
    rows = [
        [
            "Model; gap asked for, time limit",
            "First plan within, s",
            "Seconds",
            "Objective",
            "Gap",
            "GB",
        ]
    ]
    for name, command, gap, limit in cases:
        run = measure(*command, "--gap", gap, "--time-limit", limit)
        first = run.seconds - run.summary.get("seconds_after_first_plan", math.nan)
        figures = f"{first:.0f}", f"{run.seconds:.0f}", run.cost, run.gap, f"{run.gigabytes:.1f}"
        rows.append([f"{name}; {gap:.0%}, {limit} s", *figures])
    return table(*rows)
