"""Equipment at market prices. market.toml has the figures and where they come from."""

import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any


@cache
def market() -> Mapping[str, Mapping[str, Any]]:
    return tomllib.loads(files(__package__).joinpath("market.toml").read_text(encoding="utf-8"))


def filled_in(entry: Any) -> Any:
    """A study's equipment table, laid over the catalogue entry that it names."""
    if not isinstance(entry, Mapping) or (name := entry.get("catalogue")) is None:
        return entry
    if not isinstance(name, str) or name not in market():
        raise ValueError(f"the catalogue has no {name!r}; it has {', '.join(market())}")
    return {**market()[name], **entry}
