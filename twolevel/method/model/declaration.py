"""What a modeller declares about a two-stage Pyomo model."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twolevel.errors import InputError
from twolevel.method.model.naming import pattern


class Role(StrEnum):
    DESIGN = "design"
    ON_OFF = "on_off"
    SWITCHED = "switched"
    STATE = "state"
    OTHER = "other"
    SHARED = "shared"


@dataclass(frozen=True, eq=False)
class TwoStageModel:
    """A Pyomo model with a few design variables and a long run of periods.

    Variables are named by component, as in "power" or "unit[*].power". All but `design` and
    `shared` ones have the period somewhere in their index, or in that of their Block.

    Args:
        build: `build(periods)` returns the `ConcreteModel`. It gets a `range`, and may index by
            that or by an ordered set of its own of the same length.
        periods: The length of the horizon. Or the periods' labels, which `build` then gets.
        design: First-stage variables, with finite bounds.
        on_off: Integer second-stage variables: binaries, or counts of running units.
        switched: Each continuous variable that follows an on/off variable, mapped to that one.
        state: Variables that carry a quantity from one period to the next.
        other: The remaining variables with a value in each period.
        shared: Second-stage variables with no period, such as a month's peak.
        profile_length: The number of periods in a profile.
        block_starts: The first period of each block that refinement solves on its own.
            By default a block has 28 profiles, or 14 or 7 in a model with many variables.
        series: Named arrays with a value per period. With these, `build(periods, data)` is called
            for a single period, with `data[name][t]` a placeholder, and that period is repeated
            round the horizon as a cycle. Shared variables then have a copy in each block, and a
            constraint that has no period is a sum over the block.
        check_series: Also build the whole horizon, and refuse the model if it is not that period
            repeated. Switch this off, for speed, only once `build` has passed it.
        fallback: A simple plan, by the names of `Solution.values`, to return if no cheaper one is
            found. Variables left out are zero; shared ones take their cheapest value.
    """

    build: Callable[..., Any]
    periods: int | Sequence[Any]
    _: KW_ONLY
    design: Sequence[str]
    on_off: Sequence[str] = ()
    switched: Mapping[str, str] = field(default_factory=dict)
    state: Sequence[str] = ()
    other: Sequence[str] = ()
    shared: Sequence[str] = ()
    profile_length: int = 24
    block_starts: Sequence[int] | None = None
    series: Mapping[str, ArrayLike] | None = None
    check_series: bool = True
    fallback: Mapping[str, ArrayLike] | None = None

    def __post_init__(self) -> None:
        if not callable(self.build) or _is_built(self.build):
            raise InputError(
                f"build must be a function that makes the model, and is {_described(self.build)}: "
                "write `def build(periods): ...`, and pass `build` without calling it"
            )
        labelled = isinstance(self.periods, Collection) and not isinstance(self.periods, str)
        labels = horizon_of(self) if labelled else ()
        if labelled and (self.series is not None or len(set(labels)) < len(labels)):
            raise InputError("periods must all differ, and with series must be given as a number")
        length = len(labels) if labelled else self.periods
        for name, value in (("periods", length), ("profile_length", self.profile_length)):
            if not isinstance(value, int | np.integer) or value < 1:
                raise InputError(f"{name} must be a whole number of at least 1, not {value!r}")
        if not isinstance(self.switched, Mapping):
            raise InputError('switched maps each variable to its on/off one: {"output": "on"}')
        roles = self.roles()
        for name, switch in self.switched.items():
            if roles.get(pattern(switch)) is not Role.ON_OFF:
                raise InputError(f"'{name}' is switched by '{switch}', which is not in on_off")
        if self.block_starts is not None:
            edges = np.append(self.block_starts, len(horizon_of(self)))
            if edges[0] != 0 or np.any(np.diff(edges) <= 0) or np.any(edges % 1):
                raise InputError(
                    "block_starts must start at 0, and be rising positions, not labels"
                )
        for name, values in (self.series or {}).items():
            if np.shape(values) != (len(horizon_of(self)),) or not np.isfinite(values).all():
                raise InputError(f"series '{name}' needs {self.periods} finite numbers")

    def roles(self) -> dict[str, Role]:
        """The role of each declared variable."""
        roles: dict[str, Role] = {}
        for role in Role:
            names = getattr(self, role)
            if isinstance(names, str) or not all(isinstance(name, str) for name in names):
                raise InputError(f"{role} takes a list of variable names, not {names!r}")
            for name in map(pattern, names):
                if name in roles:
                    raise InputError(f"'{name}' is declared as both {roles[name]} and {role}")
                roles[name] = role
        return roles


def declaration(model: object) -> TwoStageModel:
    """What a user passed as a model, if it is one."""
    if not isinstance(model, TwoStageModel):
        raise InputError(
            f"the model must be a TwoStageModel, and is {_described(model)}: declare it as "
            "TwoStageModel(build, periods, design=[...], ...), for which suggest_roles can help"
        )
    return model


def _is_built(thing: object) -> bool:
    return hasattr(thing, "component_objects")


def _described(thing: object) -> str:
    if isinstance(thing, str | os.PathLike):
        return f"the name '{thing}'"
    return "a Pyomo model" if _is_built(thing) else f"of the type {type(thing).__name__}"


def horizon_of(declared: TwoStageModel) -> Sequence[Any]:
    """What `build` is called with."""
    periods = declared.periods
    return list(periods) if isinstance(periods, Collection) else range(periods)
