"""Keys that take one number, or a list from year 1 whose last item holds on."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from twolevel.schema import IsNumber, OneOrMore

MAX_LIFETIME = 100
Yearly = NDArray[np.float64]
Item = TypeVar("Item")


def _not_empty(items: Any) -> Any:
    if not items:
        raise ValueError("is an empty list: give at least one number, or leave the key out")
    return items


def _in_order(years: Any) -> Any:
    for earlier, later in pairwise(listed(years)):
        if later <= earlier:
            raise ValueError(f"has {later} after {earlier}: list each year once, in rising order")
    return years


def _a_year(year: int) -> int:
    if not 1 <= year <= MAX_LIFETIME:
        raise ValueError(f"counts years from 1, up to {MAX_LIFETIME}, and is no calendar year")
    return year


ByYear = Annotated[
    Annotated[Item, Tag("one")]
    | Annotated[
        tuple[Item, ...], Field(max_length=MAX_LIFETIME), BeforeValidator(_not_empty), Tag("list")
    ],
    Discriminator(lambda value: "list" if isinstance(value, list | tuple) else "one"),
]
YearNumber = Annotated[int, IsNumber, AfterValidator(_a_year)]
InOrder = AfterValidator(_in_order)
YearNumbers = Annotated[tuple[YearNumber, ...], BeforeValidator(_not_empty), OneOrMore, InOrder]


def listed(value: Item | Sequence[Item] | None) -> tuple[Item, ...]:
    return () if value is None else tuple(value) if isinstance(value, Sequence) else (value,)


def in_year(value: float | Sequence[float], year: int) -> float:
    """Years count from 1."""
    return listed(value)[:year][-1]


def by_year(value: float | Sequence[float], years: int = MAX_LIFETIME) -> Yearly:
    return np.take(np.asarray(value, dtype=float), np.arange(years), mode="clip")


def compounded(rises: float | Sequence[float]) -> Yearly:
    """A level that is 1 in the first year. Item n is the rise into year n."""
    each, years = 1 + np.atleast_1d(rises), np.arange(MAX_LIFETIME)
    given = np.cumprod(np.append(1, each[1:])).take(years, mode="clip")
    return given * each[-1] ** (years + 1 - len(each)).clip(min=0)
