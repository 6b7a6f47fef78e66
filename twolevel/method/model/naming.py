"""What the modeller calls things: components, members of indexed Blocks, and periods."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from numbers import Integral
from typing import Any, Self, cast

from twolevel.errors import InputError

Index = tuple[object, ...]
#: The period of a label that is not one of the horizon's, where the labels are not numbers.
OUTSIDE = -1


@dataclass(frozen=True)
class Label:
    """A Pyomo component and an index into it. For a family, the index leaves out the period.

    Within indexed Blocks the name is as in `unit[*].p`, and the Blocks' indices come first.
    """

    name: str
    index: Index = ()
    spelling: str = field(default="", compare=False, repr=False)

    def __str__(self) -> str:
        plain = f"{self.name}[{','.join(map(str, self.index))}]" if self.index else self.name
        return self.spelling or plain


@cache
def pattern(name: str) -> str:
    """`unit[:].p` and `unit[*,*].p` are `unit[*].p`."""
    return re.sub(r"\[[*:, ]+\]", "[*]", name)


def wildcard(name: str) -> str:
    """`unit[a].p` is one of `unit[*].p`."""
    return re.sub(r"\[[^\]]*\]", "[*]", name)


@dataclass(frozen=True, eq=False)
class Members:
    """A component's members by their whole index, through all the indexed Blocks above it.

    `depths` says how many parts of an index belong to each of those Blocks.
    """

    name: str
    items: dict[Index, Any]
    depths: tuple[int, ...] = ()

    def label(self, index: Index, without: slice = slice(0, 0)) -> Label:
        """`without` is the place of the period."""
        kept, spelling = index[: without.start] + index[without.stop :], ""
        if self.depths:
            words = [
                None if without.start <= at < without.stop else str(part)
                for at, part in enumerate(index)
            ]
            spelling = self.name
            for depth in self.depths:
                own, words = words[:depth], words[depth:]
                spelling = spelling.replace("[*]", f"\0{','.join(word or '*' for word in own)}]", 1)
            spelling = str(Label(spelling.replace("\0", "["), tuple(filter(None, words))))
        return Label(self.name, kept, spelling)


def members_by_name(model: Any, kind: type) -> dict[str, Members]:
    """All active components of a kind, in the order in which Pyomo has them."""
    found: dict[str, Members] = {}
    for component in model.component_objects(kind, active=True):
        if component.is_reference():  # another name for members that have their own
            continue
        name, outer, depths = component.local_name, _as_index(None), list[int]()
        block = component.parent_block()
        while block is not model:
            own = _as_index(block.index())
            name = f"{block.parent_component().local_name}{'[*]' * bool(own)}.{name}"
            outer, depths, block = own + outer, [len(own), *depths], block.parent_block()
        members = found.setdefault(name, Members(name, {}, tuple(filter(None, depths))))
        members.items.update((outer + _as_index(at), item) for at, item in component.items())
    return found


def find_members(model: Any, name: str, known: Mapping[str, Members]) -> Members | None:
    """`known` has the variables by name. One Block's own may be named too, as `unit[a].p`."""
    if name in known or "[*]" in name or (component := model.find_component(name)) is None:
        return known.get(name)
    if component.parent_component() is not component:
        raise InputError(f"'{name}' is one member of a variable: declare the whole of it")
    if component.ctype.__name__ != "Var":
        return None
    return Members(name, {_as_index(at): item for at, item in component.items()})


def _as_index(index: object) -> Index:
    return () if index is None else index if isinstance(index, tuple) else (index,)


@dataclass(frozen=True, eq=False)
class Axis:
    """The periods as the modeller calls them: whole numbers from `origin` on, or else `labels`.

    `places` says where the period stands in each variable's index, counted from its end.
    """

    length: int
    origin: int = 0
    labels: Mapping[Index, int] | None = None
    places: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, labels: Sequence[Index]) -> Self:
        """Whole numbers go by their size, and any other labels in the order given."""
        if all(len(label) == 1 and isinstance(label[0], Integral) for label in labels):
            numbers = sorted(int(cast(int, label[0])) for label in labels)
            if numbers[-1] - numbers[0] + 1 == len(numbers):
                return cls(len(numbers), numbers[0])
            labels = [(number,) for number in numbers]
        return cls(len(labels), labels={label: at for at, label in enumerate(labels)})

    @property
    def width(self) -> int:
        """How many parts of an index make a period, as a day and an hour do."""
        return 1 if self.labels is None else len(next(iter(self.labels)))

    def period(self, label: Index) -> int | None:
        """Counted from 0. It may lie outside the horizon, as a closing level does."""
        if self.labels is not None:
            return self.labels.get(label, OUTSIDE)
        first = label[0] if label else None
        return int(first) - self.origin if isinstance(first, int | Integral) else None

    def name(self, period: int) -> str:
        if self.labels is None:
            return str(self.origin + period)
        return ",".join(map(str, list(self.labels)[period]))

    def place_in(self, indices: Collection[Index]) -> int | None:
        """Where these indices have the period: last, unless another place fits far better.

        One fits if it has the horizon's labels, or many more of them than the last place has.
        """
        inside, misfits = dict[int, int](), dict[int, int]()
        for place, labels in _labels_by_place(indices, self.width):
            periods = [self.period(label) for label in labels]
            inside[place] = sum(
                period is not None and 0 <= period < self.length for period in periods
            )
            are_numbers = self.labels is None and None not in periods
            if inside[place] or (place == self.width and are_numbers):
                misfits[place] = len(labels) + self.length - 2 * inside[place]
        best = min(misfits, key=lambda place: misfits[place], default=None)
        if best is None or self.width not in misfits:
            return best
        fits = misfits[best] <= max(self.length / 2, 2) or inside[best] > 2 * inside[self.width]
        return best if fits else self.width

    def span(self, index: Index, place: int) -> slice:
        return slice(len(index) - place, len(index) - place + self.width)


def find_axis(variables: Iterable[Members], length: int) -> Axis:
    """The one ordered set of this length that indexes the variables."""
    listed = list(variables)
    for width in (1, 2, 3):
        found = [
            labels
            for members in listed
            for _, labels in _labels_by_place(members.items, width)
            if len(labels) == length
        ]
        if width > 1 and len(rivals := {frozenset(labels): labels[0] for labels in found}) > 1:
            raise InputError(
                f"the first period may be {' or '.join(map(str, rivals.values()))}: "
                "give `periods` as the list of their labels"
            )
        axes = [Axis.of(labels) for labels in found]
        # Where an opening or a closing level has one period more or less, most variables decide.
        votes = Counter(axis.name(0) for axis in axes)
        if axes:
            return max(axes, key=lambda axis: (votes[axis.name(0)], axis.name(0) == "0"))
    lasts = {index[-1] for members in listed for index in members.items if index}
    is_longer = all(
        {2 * length - 1, 2 * length - 2} <= {i[-1] for i in m.items if i} for m in listed
    )
    for origin in (0, 1):  # every variable has a period more, or leaves some out
        if not lasts or ({origin, origin + length - 1} <= lasts and not (is_longer and length > 3)):
            return Axis(length, origin)
    raise InputError(
        f"no index of '{listed[0].name}' and its like has {length} values, one for each period: "
        "check the number of periods, and that `build` makes as many"
    )


def _labels_by_place(indices: Collection[Index], width: int) -> Iterator[tuple[int, list[Index]]]:
    """From the last place to the first, the different labels in each, in order of appearance."""
    for place in range(width, min(map(len, indices), default=0) + 1):
        stop = width - place or None
        yield place, list(dict.fromkeys(index[-place:stop] for index in indices))
