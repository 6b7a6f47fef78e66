"""A declaration with rows across blocks. It is not public."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from twolevel.method.model.declaration import TwoStageModel
from twolevel.method.model.problem import Problem


@dataclass(frozen=True, eq=False, kw_only=True)
class LinkedModel(TwoStageModel):
    """What the building's model needs on top of a modeller's declaration.

    Args:
        linking: Builds a second Pyomo model, of rows and costs across blocks. A variable that is
            named as a design variable, or as a block's copy of a shared one, is that variable.
        stages: By the first part of an index, the first period of each stage, by its name. Design
            variables with that index have a copy for each stage, with that name as one more index.
        screen: Sees the compiled model, and raises if it can tell why there is no solution.
        advice: What to try if there is none all the same.
    """

    linking: Callable[[], Any] | None = None
    stages: Mapping[str, Mapping[int, int]] = field(default_factory=dict)
    screen: Callable[[Problem], None] | None = None
    advice: str = ""
