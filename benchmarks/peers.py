"""The same studies by every method, and by PyPSA."""

import importlib.util
import math
from pathlib import Path

from benchmarks.cases import MissingData, direct_heat, reference, study
from benchmarks.measure import Run, measure, solve, table

_FULL_SECONDS = 120
_PYPSA_SECONDS = 1800
#: HiGHS can overrun its limit, and PyPSA does not stop it.
_OVERRUN_SECONDS = 60
_NETWORK = "benchmarks.own_model", "examples.expansion:expansion", 365


def _timed(run: Run, limit: float, fastest: Run, proving: bool = True) -> list[str]:
    """A run that did not get there shows its limit, as a lower bound on its time."""
    finished = run.proven or not proving
    seconds, sign = (run.seconds, "") if finished else (min(limit, run.seconds), "> ")
    return [f"{sign}{seconds:.1f}", f"{sign}{seconds / fastest.seconds:.1f}", run.cost, run.gap]


def _side_by_side(file: Path, gap: float) -> tuple[str, Run]:
    refined = solve(file, "--gap", gap)
    rows = [["`refined`", *_timed(refined, math.inf, refined)]]
    coarse = solve(file, "--method", "coarse", "--profiles", "local")
    rows.append(["`coarse`, local profiles", *_timed(coarse, math.inf, refined, False)])
    for name, form in (("unit counts", ()), ("a binary per unit", ("--per-unit",))):
        run = solve(file, "--method", "full", "--gap", gap, "--time-limit", _FULL_SECONDS, *form)
        rows.append([f"HiGHS, {name}", *_timed(run, _FULL_SECONDS, refined)])
    flags, patience = (
        ("--gap", gap, "--time-limit", _PYPSA_SECONDS),
        _PYPSA_SECONDS + _OVERRUN_SECONDS,
    )
    pypsa = measure("benchmarks.pypsa_peer", file, *flags, kill_after=patience)
    rows.append(["PyPSA", *_timed(pypsa, _PYPSA_SECONDS, refined)])
    return table(["Solver", "Seconds", "÷ `refined`", "Cost", "Gap"], *rows), pypsa


def peers() -> str:
    if importlib.util.find_spec("pypsa") is None:
        raise MissingData("PyPSA is not installed: it comes with the `benchmarks` extra")
    name = "hospital-week-direct"
    week, pypsa = _side_by_side(study(name), 1e-6)
    known = reference(name, 168)
    if known is None or not pypsa.proven or abs(pypsa.summary["cost"] / known[1] - 1) > 1e-5:
        raise AssertionError("PyPSA's optimum for the week is not the reference's")
    year, _ = _side_by_side(direct_heat("hospital"), 0.01)
    return "\n\n".join(
        [
            "The hospital's first week, to optimality, shows that the models agree:",
            week,
            "Its year, to 1%:",
            year,
        ]
    )


def own_model() -> str:
    refined = measure(*_NETWORK)
    limit = 2 * _FULL_SECONDS
    full = measure(*_NETWORK, "--method", "full", "--time-limit", limit)
    rows = [
        ["`refined`", *_timed(refined, math.inf, refined)],
        ["HiGHS", *_timed(full, limit, refined)],
    ]
    return table(["Solver", "Seconds", "÷ `refined`", "Cost", "Gap"], *rows)
