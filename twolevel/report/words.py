"""Numbers as a reader expects them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

ABSENT = "\N{EN DASH}"
MINUS = "\N{MINUS SIGN}"
_CURRENCY = ContextVar("currency", default="$")


@contextmanager
def in_currency(label: str | None) -> Iterator[None]:
    """For all the money on a page. Its parts must be made within."""
    token = _CURRENCY.set(label or "$")
    try:
        yield
    finally:
        _CURRENCY.reset(token)


def currency() -> str:
    """As it stands before an amount. A code such as CHF keeps a space."""
    label = _CURRENCY.get()
    return label + "\N{NO-BREAK SPACE}" * label[-1].isalpha()


def priced(quantity: str) -> str:
    """The label of an axis or a column."""
    return f"{quantity}, {_CURRENCY.get()}".removeprefix(", ")


def number(value: float | None, decimals: int = 0) -> str:
    if value is None:
        return ABSENT
    return f"{value:z,.{decimals}f}".replace("-", MINUS)


def money(value: float | None) -> str:
    if value is None:
        return ABSENT
    return f"{MINUS if round(value) < 0 else ''}{currency()}{abs(value):,.0f}"


def percent(share: float | None, decimals: int = 2) -> str:
    return ABSENT if share is None else f"{number(100 * share, decimals)}%"


def counted(count: float, noun: str) -> str:
    return f"{count:,g} {noun}{'' if count == 1 else 's'}"


def span(hours: int) -> str:
    years = round(hours / 8766)
    if years and abs(hours - 8766 * years) < 24:
        return counted(years, "year")
    return counted(hours, "hour") if hours % 24 else counted(hours // 24, "day")


def shortened(text: str, most: int = 50) -> str:
    """For a chart's label. Long names tend to differ at their ends, so the middle goes."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def listed(names: list[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")
