"""The installed equipment as the charts show it: each with a label and one colour throughout."""

from dataclasses import dataclass

from twolevel.cogen.equipment.unit import Unit
from twolevel.cogen.results.audited import AuditedPlan


@dataclass(frozen=True)
class Group:
    """One entry of the study; or all of a kind, if they are too many to tell apart by colour."""

    label: str
    kind: type[Unit]
    colour: str
    names: tuple[str, ...]


def groups_of(plan: AuditedPlan) -> list[Group]:
    groups = []
    for kind, entries in plan.instance.study.by_kind():
        names = tuple(
            name for name, unit in entries.items() if plan.design[name] + unit.owned_units
        )
        word = kind.model_fields["kind"].default.replace("_", " ")
        if len(names) > len(kind.SHADES):
            groups.append(Group(f"all {len(names)} kinds of {word}", kind, kind.SHADES[0], names))
        else:
            pairs = zip(names, kind.SHADES, strict=False)
            groups += [Group(f"{name} ({word})", kind, shade, (name,)) for name, shade in pairs]
    return groups
