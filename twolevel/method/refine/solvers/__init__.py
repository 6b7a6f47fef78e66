"""The block solvers. Each list is in order of effort, and the policy learns what each is worth."""

from importlib import import_module
from typing import Any

from twolevel.method.refine.solvers.interface import BlockSolver
from twolevel.method.solver.highs import Limits


def _solver(module: str, name: str, **options: Any) -> BlockSolver:
    """The module `rolling_horizon` has the class `RollingHorizon`."""
    kind = getattr(import_module(f"{__name__}.{module}"), module.title().replace("_", ""))
    return kind(name, **options)


#: These make schedules. Every design that gets a plan begins with the first.
PRIMAL = (
    _solver("rounding", "rounding"),
    _solver("diving", "diving"),
    _solver("rolling_horizon", "relax-and-fix", quick=True),
    _solver("rolling_horizon", "rolling-horizon", quick=False, repairs=False),
)
#: These strengthen the LP's cut, by what it costs to keep the counts whole.
DUAL = (
    _solver("peak_branching", "peak-branching", branchings=3),
    _solver("milp", "root-cuts", limits=Limits(nodes=1, cut_rounds=6, heuristics=False)),
    _solver("pieces", "pieces-root", limits=Limits(nodes=1, heuristics=False), days=3),
    _solver("pieces", "pieces-50-nodes", limits=Limits(nodes=50, heuristics=False), days=3),
    _solver("milp", "milp-100-nodes", limits=Limits(nodes=100)),
    _solver("milp", "milp-2000-nodes", limits=Limits(nodes=2000)),
)
