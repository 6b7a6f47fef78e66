"""Equipment at market prices. market.toml has the figures and where they come from."""

import tomllib
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.resources import files
from typing import Any

from pydantic import ValidationInfo

#: The context in which to validate a result's study, which keeps the figures that it was made with.
AS_STORED = "as stored"


@cache
def market() -> Mapping[str, Mapping[str, Any]]:
    return tomllib.loads(files(__package__).joinpath("market.toml").read_text(encoding="utf-8"))


def filled_in(entry: Any, info: ValidationInfo) -> Any:
    """A study's equipment table, laid over the catalogue entry that it names."""
    if not isinstance(entry, Mapping) or (name := entry.get("catalogue")) is None:
        return entry
    if info.context == AS_STORED:
        return entry
    if not isinstance(name, str) or name not in market():
        raise ValueError(f"the catalogue has no {name!r}; it has {', '.join(market())}")
    figures = {key: value for key, value in market()[name].items() if key != "idle"}
    return {**figures, **_part_load(name, {**figures, **entry}), **entry}


def own_figures(entry: Mapping[str, Any]) -> dict[str, Any]:
    """An entry, dumped as JSON, less what the catalogue would fill in just so."""
    figures = market().get(entry.get("catalogue", ""), {})
    return {key: v for key, v in without_part_load(entry).items() if figures.get(key) != v}


def without_part_load(entry: Mapping[str, Any]) -> dict[str, Any]:
    """An entry less the figures that were worked out from its others, so that those can change."""
    derived = _part_load(entry["catalogue"], entry) if entry.get("catalogue") in market() else {}
    return {
        key: value for key, value in entry.items() if key not in derived or derived[key] != value
    }


def _part_load(name: str, entry: Mapping[str, Any]) -> dict[str, float]:
    """The catalogue has the shape of the lines, so they suit a user's own figures too."""
    with suppress(KeyError, TypeError, ZeroDivisionError):  # the schema will name what is wrong
        idle, load = market()[name]["idle"], entry["min_kw"] / entry["max_kw"]
        fuel, heat = (idle[what] + (1 - idle[what]) * load for what in ("fuel", "heat"))
        electric = round(entry["electric_efficiency"] * load / fuel, 4)
        if load < 1 and 0.01 <= electric <= 1:
            electric_at_min = entry.get("electric_efficiency_at_min", electric)
            thermal = min(round(entry["heat_efficiency"] * heat / fuel, 4), 1 - electric_at_min)
            return {
                "electric_efficiency_at_min": electric,
                "heat_efficiency_at_min": max(thermal, 0),
            }
    return {}
