"""The two-level method and the cogeneration model, free of any cluster or store."""

from typing import TYPE_CHECKING

from twolevel.errors import InfeasibleError, InputError, NoPlanError, TwoLevelError
from twolevel.lazy import exporter

if TYPE_CHECKING:
    from twolevel.cogen.results.assessment import Assessment
    from twolevel.cogen.study.file import load_study
    from twolevel.cogen.study.keys import Study
    from twolevel.method.compile.suggestion import suggest_roles
    from twolevel.method.model.declaration import TwoStageModel
    from twolevel.method.model.scenarios import Scenarios
    from twolevel.method.scenarios.solution import ScenarioSolution
    from twolevel.method.settings import Settings
    from twolevel.method.solution import Solution
    from twolevel.plan import Plan
    from twolevel.scenario_plan import ScenarioPlan

__all__ = [
    "Assessment",
    "InfeasibleError",
    "InputError",
    "NoPlanError",
    "Plan",
    "ScenarioPlan",
    "ScenarioSolution",
    "Scenarios",
    "Settings",
    "Solution",
    "Study",
    "TwoLevelError",
    "TwoStageModel",
    "load_study",
    "suggest_roles",
]
__getattr__ = exporter(
    __name__,
    {
        "twolevel.cogen.results.assessment": ["Assessment"],
        "twolevel.plan": ["Plan"],
        "twolevel.scenario_plan": ["ScenarioPlan"],
        "twolevel.method.model.scenarios": ["Scenarios"],
        "twolevel.method.scenarios.solution": ["ScenarioSolution"],
        "twolevel.cogen.study.keys": ["Study"],
        "twolevel.cogen.study.file": ["load_study"],
        "twolevel.method.model.declaration": ["TwoStageModel"],
        "twolevel.method.compile.suggestion": ["suggest_roles"],
        "twolevel.method.settings": ["Settings"],
        "twolevel.method.solution": ["Solution"],
    },
)
