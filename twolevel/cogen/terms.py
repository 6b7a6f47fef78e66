"""The terms in which equipment and charges speak to the site, in the model and in the audit."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from twolevel.lazy import Module
from twolevel.loads import PerStep

#: Reading a study needs its equipment's classes, but only a worker needs Pyomo.
pyo: Any = Module("pyomo.core")
#: In the model, `data[name][t]` stands for a series' value in a step.
Data = Mapping[str, Any]
#: In the audit, by how much each named limit is broken; zero or less where it holds.
Excesses = Iterator[tuple[str, PerStep | float]]


@dataclass(frozen=True)
class Flows:
    """What equipment gives to each balance, negative where it draws, and what it costs to run.

    The model fills it with the expressions of one step, and the audit with arrays over all steps.
    """

    power_kw: Any = 0
    heat_kw: Any = 0
    cold_kw: Any = 0
    #: Burnt.
    fuel_kw: Any = 0
    #: Power that need not be taken, even where none may be dumped.
    curtailable_kw: Any = 0
    #: Power that could be lost inside the unit without showing in its columns. For the audit.
    wastable_kw: Any = 0
    #: At least the power that it takes, before what it gives. For the model.
    drawn_kw: Any = 0
    #: Heat that reaches the building only out of `stored_heat_kwh`, if the site says so.
    tank_heat_kw: Any = 0
    stored_heat_kwh: Any = 0
    stored_cold_kwh: Any = 0
    #: In money: for each hour, and at the end of the step.
    maintenance: Any = 0
    switching: Any = 0

    @classmethod
    def total(cls, parts: Iterable["Flows"]) -> "Flows":
        parts = list(parts)
        return cls(*(sum(getattr(part, key.name) for part in parts) for key in fields(cls)))


@dataclass(frozen=True)
class Roles:
    """What the variables are to the method, as `TwoStageModel` takes them."""

    design: Sequence[str] = ()
    on_off: Sequence[str] = ()
    switched: Mapping[str, str] = field(default_factory=dict)
    state: Sequence[str] = ()
    other: Sequence[str] = ()
    shared: Sequence[str] = ()

    def __or__(self, more: "Roles") -> "Roles":
        def joined(role: str) -> list[str]:
            return list(dict.fromkeys([*getattr(self, role), *getattr(more, role)]))

        lists = {role: joined(role) for role in ("design", "on_off", "state", "other", "shared")}
        return Roles(switched={**self.switched, **more.switched}, **lists)
