"""The search's counted work, and what each of its heuristics is worth when it is switched off.

Counted work does not depend on the machine's load, so the runs share its cores.
"""

import math
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from statistics import geometric_mean

from benchmarks.cases import BUILDINGS, MARKET, SHARED, study
from benchmarks.measure import table
from twolevel import load_study
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.study.instance import read_instance
from twolevel.method.budget import Budget
from twolevel.method.compile.compiler import compile_model
from twolevel.method.journal import Journal
from twolevel.method.methods import run_method
from twolevel.method.model.declaration import TwoStageModel
from twolevel.method.refine.thresholds import Thresholds
from twolevel.method.runtime import Runtime
from twolevel.method.settings import Settings
from twolevel.method.solver.program import relative_gap

#: Each case's gap, which is about as tight as it can be proven in a minute or two.
_GAPS = {
    **dict.fromkeys((*BUILDINGS, "restaurant-lumpy", "office-lumpy"), 0.01),
    **{f"market/{name}": 0.001 for name in MARKET},
    **{f"market/{name}-real": 0.02 if name == "clinic-seattle" else 0.01 for name in MARKET},
    "faults/cap_and_tier/study": 0.01,
    "hydrogen": 0.03,
    "microgrid": 0.03,
    "lotsizing": 0.16,
    "examples.district_heating": 0.02,
}
_PERIODS = {
    "hydrogen": 8760,
    "microgrid": 8760,
    "lotsizing": 1095,
    "examples.district_heating": 8760,
}
#: A run with a heuristic off is stopped at this many times the usual work.
_PATIENCE = 1.5
#: These take minutes, and are left out where they are not needed to show a heuristic's worth.
_SLOW = ("lotsizing", "market/hotel-san-francisco-real")
_USUAL = Thresholds()


@dataclass(frozen=True)
class Work:
    iterations: int
    gap: float
    #: Each action's name and reason.
    actions: tuple[str, ...]


def _saying(words: str) -> Callable[[str, Work], bool]:
    return lambda _, work: any(words in action for action in work.actions)


def _without(name: str) -> tuple[Thresholds, Callable[[str, Work], bool]]:
    primal, dual = (
        tuple(s for s in some if s.name != name) for some in (_USUAL.primal, _USUAL.dual)
    )
    return replace(
        _USUAL, primal=primal, dual=dual
    ), lambda case, work: case not in _SLOW and _saying(f"by {name},")(case, work)


#: The thresholds with each heuristic off, and whether it had a part in a case's usual run.
_SWITCHES: dict[str, tuple[Thresholds, Callable[[str, Work], bool]]] = {
    "MIR cuts": (replace(_USUAL, mir_share=None), _saying("MIR")),
    "Plans for other plants": (replace(_USUAL, most_plants=0), _saying("rounding")),
    "Boxes of designs": (replace(_USUAL, most_boxes=0), _saying("strengthen")),
    "Enlarging a design": (replace(_USUAL, most_enlargements=0), _saying("enlarge")),
    "Stepping beyond a feasibility cut": (
        replace(_USUAL, steps_beyond=False),
        lambda case, _: case in _PERIODS and case not in _SLOW,
    ),
    **{f"`{solver.name}`": _without(solver.name) for solver in (*_USUAL.primal[1:], *_USUAL.dual)},
}


def _model(case: str) -> TwoStageModel:
    if case not in _PERIODS:
        return declare(read_instance(load_study(study(case))))
    sys.path.append(str(SHARED / "cases" / "models"))
    return import_module(case).declare(_PERIODS[case])


def _run(case: str, thresholds: Thresholds = _USUAL, most: float = math.inf) -> Work:
    journal = Journal(problem := compile_model(_model(case)))
    budget = Budget(None, lambda: journal.findings.effort.work > most)
    settings = Settings.model_validate({"gap": _GAPS[case]})
    run_method(problem, settings, Runtime(budget), journal, thresholds)
    found = journal.findings
    actions = tuple(f"{action.name}, {action.reason}" for action in found.actions)
    return Work(found.effort.work, relative_gap(found.cost, found.bound), actions)


@cache
def _usual() -> dict[str, Work]:
    study("hospital")  # says so here if the data is missing
    with ProcessPoolExecutor() as pool:
        return dict(zip(_GAPS, pool.map(_run, _GAPS), strict=True))


def _short(case: str) -> str:
    return case.removesuffix("/study").replace(".", "/").rpartition("/")[2]


def work() -> str:
    rows = [
        [_short(case), f"{_GAPS[case]:.1%}", f"{done.iterations:,}", len(done.actions)]
        for case, done in _usual().items()
    ]
    mean = geometric_mean(done.iterations for done in _usual().values())
    header = ["Case", "Gap asked for", "Work", "Actions"]
    return table(header, *rows, ["geometric mean", "", f"{mean:,.0f}", ""])


def heuristics() -> str:
    usual, rows = _usual(), []
    with ProcessPoolExecutor() as pool:
        runs = {
            name: {
                case: pool.submit(_run, case, off, _PATIENCE * done.iterations)
                for case, done in usual.items()
                if had_a_part(case, done)
            }
            for name, (off, had_a_part) in _SWITCHES.items()
        }
        for name, futures in runs.items():
            found = {case: future.result() for case, future in futures.items()}
            unproven = [case for case, off in found.items() if off.gap > _GAPS[case]]
            ratios = {
                case: _PATIENCE if case in unproven else off.iterations / usual[case].iterations
                for case, off in found.items()
            }
            figures = ["", ""]
            if ratios:
                mean = f"{'≥ ' * bool(unproven)}{geometric_mean(ratios.values()):.2f}"
                figures = [mean, f"{min(ratios.values()):.2f} to {max(ratios.values()):.2f}"]
            rows.append([name, len(found), *figures, ", ".join(map(_short, unproven))])
            print(rows[-1], {_short(case): round(r, 2) for case, r in ratios.items()}, flush=True)
    header = ["Switched off", "Cases", "Work ÷ usual", "Range", "Not proven in 1.5 times the work"]
    return table(header, *rows)
