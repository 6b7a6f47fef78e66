"""Propose the roles of a built model's variables, from their domains and the rows they stand in."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

import pyomo.core as pyo

from twolevel.errors import InputError
from twolevel.method.compile.stencil import ONE, Stencil, read_stencil
from twolevel.method.model.declaration import TwoStageModel
from twolevel.method.model.naming import Axis, Label, Members, find_axis, members_by_name


def suggest_roles(model: Any, periods: int | None = None) -> dict[str, Any]:
    """Print a declaration for a built Pyomo model, and return its roles as keyword arguments.

    Args:
        model: As `build` returns it. A short horizon will do, if it is the longest index.
        periods: The length of its horizon. By default, that of the longest indices.
    """
    if not isinstance(model, pyo.Block) or not model.is_constructed():
        raise InputError(f"suggest_roles needs a Pyomo ConcreteModel, not {type(model).__name__}")
    variables = [members for members in members_by_name(model, pyo.Var).values() if members.items]
    length = periods or _usual_length(variables)
    axis = find_axis(variables, length)
    timed = [members.name for members in variables if _follows(members, axis)]
    single = [members.name for members in variables if members.name not in timed]
    declared = TwoStageModel(lambda _: model, length, design=[], other=timed, shared=single)
    rows = _rows(read_stencil(declared, range(length)))

    used = {use.name for row in rows for use in row}
    whole = {m.name for m in variables if all(v.is_integer() for v in m.items.values())}
    bounded = {m.name for m in variables if all(None not in v.bounds for v in m.items.values())}
    on_off = [name for name in timed if name in whole]
    carried = _carried(rows, whole)
    switched = {n: on for n, on in _switches(rows, on_off).items() if n not in carried | whole}
    design = [
        name for name in single if name in bounded and _is_felt_throughout(name, rows, length)
    ]
    roles = {
        "design": design,
        "on_off": on_off,
        "switched": switched,
        "state": [name for name in timed if name in carried],
        "other": [name for name in timed if name not in {*on_off, *switched, *carried}],
        "shared": [name for name in single if name not in design and name in used],
    }
    roles = {role: names for role, names in roles.items() if names or role == "design"}
    lines = [f"    {role}={names!r},".replace("'", '"') for role, names in roles.items()]
    unbounded = [name for name in roles.get("shared", ()) if name not in bounded]
    advice = [
        f"# If {name} is a size to buy, bound it and move it to design." for name in unbounded
    ]
    if "shared" in roles:
        advice.append("# Give block_starts, so that each shared variable's rows lie in one block.")
    horizon = f"    {length},  # or the whole horizon's length"
    if axis.labels is not None:
        horizon = "    periods,  # the list of their labels, which build gets"
    print("\n".join(["TwoStageModel(", "    build,", horizon, *lines, ")", *advice]))
    return roles


class _Use(NamedTuple):
    """A variable in a row."""

    name: str
    family: Label
    period: int | None
    in_equation: bool


def _usual_length(variables: list[Members]) -> int:
    """Of the longest indices, the commonest: a level may have a period more than the rest."""
    lengths = [
        len({index[place] for index in members.items})
        for members in variables
        for place in range(min(map(len, members.items)))
    ]
    if not lengths:
        raise InputError("the model has no indexed variable, and so no periods")
    longest = sorted(length for length in lengths if length >= max(lengths) - 1)
    return Counter(longest).most_common(1)[0][0]


def _follows(members: Members, axis: Axis) -> bool:
    if (place := axis.place_in(members.items)) is None:
        return False
    periods = {axis.period(index[axis.span(index, place)]) or 0 for index in members.items}
    return max(periods) - min(periods) >= axis.length // 2  # it may leave many out


def _rows(stencil: Stencil) -> list[list[_Use]]:
    """The objective is the last."""
    rows: list[list[_Use]] = [[] for _ in range(len(stencil.row_lower) + 1)]
    equal, of = [*(stencil.row_lower == stencil.row_upper), False], stencil.variables
    for row, at in zip(stencil.term_row.tolist(), stencil.term_variable.tolist(), strict=True):
        if at != ONE:
            rows[row].append(_Use(of.labels[at].name, of.families[at], of.periods[at], equal[row]))
    return rows


def _carried(rows: list[list[_Use]], whole: set[str]) -> set[str]:
    """Those in a balance with their own next value. A ramp is no balance: it has no other flows.

    Nor is a row that only measures a change, as for a ramp's cost. So a short inequality counts
    only if it has no integer, and its variable seldom meets other flows, as an output would.
    The first period's row, which has no level before it, is one such meeting.
    """
    carried, doubtful, meetings = set(), Counter[str](), Counter[str]()
    for row in rows[:-1]:
        counts = Counter(use.family for use in row if use.period is not None)
        names = {family.name for family in counts}
        twice = {family.name for family, count in counts.items() if count == 2}
        if len(counts) > 1 and twice and (row[0].in_equation or len(counts) > 3):
            carried |= twice
        elif len(counts) > 1 and twice and not names & whole:
            doubtful.update(twice)
        elif not twice and (len(counts) > 2 or (len(counts) == 2 and names & whole)):
            meetings.update(names)
    return (carried | {name for name in doubtful if doubtful[name] > 2 * meetings[name]}) - whole


def _switches(rows: list[list[_Use]], on_off: list[str]) -> dict[str, str]:
    """For each variable, the on/off one with which it most often makes up a short row."""
    pairs: Counter[tuple[str, str]] = Counter()
    for row in rows[:-1]:
        names = {use.name for use in row if use.period is not None}
        if len(switches := names & set(on_off)) == 1 and len(names) == 2:
            pairs[min(names - switches), min(switches)] += 1
    return {name: switch for (name, switch), _ in sorted(pairs.items(), key=lambda pair: pair[1])}


def _is_felt_throughout(name: str, rows: list[list[_Use]], length: int) -> bool:
    """Unlike a month's peak, each of whose members stands in the rows of a few periods."""
    periods: dict[Label, set[int | None]] = defaultdict(set)
    for row in rows[:-1]:
        for use in row:
            if use.name == name:
                periods[use.family] |= {other.period for other in row} - {None}
    return not any(periods.values()) or max(map(len, periods.values())) > length / 2
