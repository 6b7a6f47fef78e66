"""What the tables of a study or a sweep have in common, and how a wrong key is named."""

import difflib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationError,
)

from twolevel.errors import InputError


def _a_number(value: Any) -> Any:
    """Pydantic would take `true` for 1, and "1.200" for 1.2."""
    if isinstance(value, bool | str):
        raise ValueError("needs a number, with no quotes or unit")
    return value


def _at_most_one(value: float) -> float:
    if abs(value) > 1:
        raise ValueError(f"is a fraction, at most 1: for {value:g}%, write {value / 100:g}")
    return value


def _not_on_lower_heating_value(value: float) -> float:
    if 1 < value <= 1.12:
        raise ValueError(
            "is a fraction of the fuel's higher heating value, at most 1: "
            "multiply a figure on the lower heating value by 0.9"
        )
    return value


def _one_line(text: str) -> str:
    """Persian and some Indian scripts need the joiners, which are not printable."""
    plain = re.sub("[\u00a0\u3000\u200c\u200d]", " ", text := text.strip())
    if not plain.strip() or not plain.isprintable():
        raise ValueError("needs one line of text")
    return text


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value,)


def number_or(value: Any) -> str:
    """The tag of a key that takes a "number" or some "other" thing. "3.1" is a number in quotes."""
    quoted = isinstance(value, str) and value.strip().replace(".", "").replace(",", "").isdecimal()
    return "number" if quoted or isinstance(value, int | float) else "other"


IsNumber, AtMostOne = BeforeValidator(_a_number), AfterValidator(_at_most_one)
OneOrMore = BeforeValidator(_as_list)

Label = Annotated[str, AfterValidator(_one_line)]
Whole = Annotated[int, IsNumber]
Signed = Annotated[float, Field(ge=-1e12, le=1e12), IsNumber]
NonNegative = Annotated[float, Field(ge=0, le=1e12), IsNumber]
Positive = Annotated[float, Field(gt=0, le=1e12), IsNumber]
Fraction = Annotated[float, Field(ge=0), IsNumber, AtMostOne]
Efficiency = Annotated[float, Field(ge=0.01), IsNumber, AtMostOne]
BoilerEfficiency = Annotated[
    float, Field(ge=0.01), IsNumber, AfterValidator(_not_on_lower_heating_value), AtMostOne
]


def _a_yearly_change(value: float) -> float:
    if abs(value) > 0.3:
        raise ValueError(f"is a fraction within ±0.3: for {value:g}% a year, write {value / 100:g}")
    return value


YearlyChange = Annotated[float, IsNumber, AfterValidator(_a_yearly_change)]


def _twelve(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return (value,) * 12
    if len(value) != 12:
        raise ValueError(f"needs one number, or twelve (January first), not {len(value)}")
    return value


SignedMonthly = Annotated[tuple[Signed, ...], BeforeValidator(_twelve)]
OneOrMonthly = Annotated[
    Annotated[NonNegative, Tag("one")]
    | Annotated[tuple[NonNegative, ...], BeforeValidator(_twelve), Tag("monthly")],
    Discriminator(lambda value: "monthly" if isinstance(value, list | tuple) else "one"),
]


def dotted(
    table: Any, is_value: Callable[[str, Any], bool] = lambda *_: False, prefix: str = ""
) -> Any:
    """TOML reads a dotted key without quotes as tables within tables."""
    if not isinstance(table, Mapping):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        name, goes_on = f"{prefix}{key}", isinstance(value, Mapping) and not is_value(key, value)
        inner = dotted(value, is_value, f"{name}.") if goes_on else {name: value}
        if twice := inner.keys() & flat.keys():
            raise ValueError(f"has {min(twice)} twice")
        flat |= inner
    return flat


class Table(BaseModel):
    """Frozen, and strict about unknown keys and numbers that are not finite."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


_PLAINER = {"model_type": "needs a table of keys, in { }", "tuple_type": "needs a list, in [ ]"}
#: A part of a JSON schema.
_Node = dict[str, Any]
Schema = TypeVar("Schema", bound=BaseModel)


def validate(schema: type[Schema], table: Mapping[str, Any], place: str) -> Schema:
    """Check a table against its schema, naming each wrong key."""
    try:
        return schema.model_validate(table)
    except ValidationError as error:
        kinds: dict[object, Any] = {}  # of a list's items with the same fault, the first will do
        for fault in error.errors():
            keys = tuple(part for part in fault["loc"] if not isinstance(part, int))
            kinds.setdefault((keys, fault["msg"]), fault)
        faults = dict.fromkeys(_describe(fault, table, schema) for fault in kinds.values())
        raise InputError("\n".join(f"{place}: {fault}" for fault in faults)) from None


def _describe(fault: Any, table: Any, schema: type[BaseModel]) -> str:
    key = ""
    for depth, part in enumerate(fault["loc"], start=1):
        # Pydantic also lists the branch of a union, which is no key of the user's.
        if isinstance(table, Mapping) and part in table:
            key, table = f"{key}.{part}", table[part]
        elif isinstance(table, list | tuple) and isinstance(part, int):
            key, table = f"{key} (item {part + 1})", table[part]
        elif depth == len(fault["loc"]) and fault["type"] == "missing":
            key = f"{key}.{part}"
    key = key.removeprefix(".")
    match fault["type"]:
        case "missing":
            return f"{key} is missing"
        case "union_tag_not_found":
            return f"{key}.kind is missing"
        case "extra_forbidden":
            return f"{key} is not a known key{hint_for(schema, fault['loc'])}"
    message = _PLAINER.get(fault["type"]) or fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "model_type" and fault["ctx"]["class_name"].endswith("File"):
        message = "needs the path of a file"
    found = "" if isinstance(fault["input"], Mapping) else f" (found {fault['input']!r:.60})"
    return f"{key}: {message}{found}" if key else message


def hint_for(schema: type[BaseModel], path: Sequence[str | int]) -> str:
    """For an unknown key, a like one of its own table."""
    whole, key = _described(schema), str(path[-1])
    tables = (own for own in _reached(whole, whole, path[:-1]) if "properties" in own)
    known = [name for table in tables for name in table["properties"] if name != key]
    # At difflib's usual cutoff, scenarios is like periods.
    close = difflib.get_close_matches(key, known, n=1, cutoff=0.65)
    close += [name for name in known if key in name.split("_")]
    return f"; did you mean {close[0]}?" if close else ""


def types_of(schema: type[BaseModel], path: Sequence[str]) -> set[str]:
    """The JSON types that a key takes, with "path", and "file" for a table that names one.

    There are none if the key is unknown.
    """
    whole = _described(schema)
    forms = list(_forms(whole, whole))
    for part in path:
        forms = [own for form in forms for own in _forms(whole, _member(form, part))]
    items = [own for form in forms for own in _forms(whole, form.get("items"))]
    return {
        *(form["type"] for form in (*forms, *items) if "type" in form),
        *("path" for form in forms if form.get("format") == "path"),
        *("file" for form in forms if "file" in form.get("properties", ())),
    }


@cache
def _described(schema: type[BaseModel]) -> _Node:
    return schema.model_json_schema()


def _forms(whole: _Node, node: object) -> Iterator[_Node]:
    """Each thing that a value may be, with references followed and unions taken apart."""
    if not isinstance(node, dict):
        return
    if "$ref" in node:
        yield from _forms(whole, whole["$defs"][node["$ref"].rpartition("/")[2]])
    elif branches := node.get("anyOf") or node.get("oneOf") or node.get("allOf"):
        for branch in branches:
            yield from _forms(whole, branch)
    else:
        yield node


def _member(form: _Node, part: str | int) -> object:
    if isinstance(part, int):
        return form.get("items")
    return form.get("properties", {}).get(part, form.get("additionalProperties"))


def _reached(whole: _Node, node: object, path: Sequence[str | int]) -> list[_Node]:
    """What lies at the end of one of Pydantic's paths, which also name the branches of unions."""
    forms = list(_forms(whole, node))
    if not (path and forms):
        return forms
    part, rest = path[0], path[1:]
    if kinds := [f for f in forms if f.get("properties", {}).get("kind", {}).get("const") == part]:
        return _reached(whole, kinds[0], rest)
    inner = [own for form in forms for own in _reached(whole, _member(form, part), rest)]
    if any("properties" in own for own in inner):
        return inner
    return _reached(whole, node, rest) if len(forms) > 1 else []
