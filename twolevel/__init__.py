"""The two-level method and the cogeneration model, free of any cluster or store."""

from typing import TYPE_CHECKING

from twolevel.errors import InfeasibleError, InputError, NoPlanError, TwoLevelError
from twolevel.lazy import exporter

if TYPE_CHECKING:
    from twolevel.cogen.plan import Plan
    from twolevel.cogen.study import Study
    from twolevel.cogen.study_file import load_study
    from twolevel.method.model import TwoStageModel
    from twolevel.method.settings import Settings
    from twolevel.method.solution import Solution

__all__ = [
    "InfeasibleError",
    "InputError",
    "NoPlanError",
    "Plan",
    "Settings",
    "Solution",
    "Study",
    "TwoLevelError",
    "TwoStageModel",
    "load_study",
]
__getattr__ = exporter(
    __name__,
    {
        "twolevel.cogen.plan": ["Plan"],
        "twolevel.cogen.study": ["Study"],
        "twolevel.cogen.study_file": ["load_study"],
        "twolevel.method.model": ["TwoStageModel"],
        "twolevel.method.settings": ["Settings"],
        "twolevel.method.solution": ["Solution"],
    },
)
