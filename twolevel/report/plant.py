"""The installed equipment as the charts show it: each with a label and one colour throughout."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from twolevel.cogen.loads import Hourly
from twolevel.cogen.plan import Plan
from twolevel.report.drawing import GREEN, ORANGE, PURPLE, SKY, VERMILION, YELLOW

#: A kind has one hue, in shades of clearly different lightness.
_SHADES = {
    "generator": (VERMILION, ORANGE, "#6E3000"),
    "solar": (YELLOW, "#A39A10"),
    "battery": (GREEN, "#00503A"),
    "boiler": (PURPLE, "#7A3560"),
    "tank": (SKY, "#1D5C82"),
}


@dataclass(frozen=True)
class Group:
    """One entry of the study; or all of a kind, if they are too many to tell apart by colour."""

    label: str
    kind: str
    colour: str
    names: tuple[str, ...]

    def total(self, of: Callable[[str], Hourly]) -> Hourly:
        return np.sum([of(name) for name in self.names], axis=0)


def groups_of(plan: Plan) -> list[Group]:
    equipment, groups = plan.instance.study.equipment, []
    installed = [name for name, unit in equipment.items() if plan.design[name] + unit.owned_units]
    for kind, shades in _SHADES.items():
        names = tuple(name for name in installed if equipment[name].kind == kind)
        if len(names) > len(shades):
            groups.append(Group(f"all {len(names)} kinds of {kind}", kind, shades[0], names))
        else:
            pairs = zip(names, shades, strict=False)
            groups += [Group(f"{name} ({kind})", kind, shade, (name,)) for name, shade in pairs]
    return groups
