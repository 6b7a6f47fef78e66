"""Numbers as a reader expects them."""

ABSENT = "\N{EN DASH}"
MINUS = "\N{MINUS SIGN}"


def number(value: float | None, decimals: int = 0) -> str:
    if value is None:
        return ABSENT
    return f"{value:z,.{decimals}f}".replace("-", MINUS)


def money(value: float | None) -> str:
    if value is None:
        return ABSENT
    return f"{MINUS if round(value) < 0 else ''}${abs(value):,.0f}"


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
