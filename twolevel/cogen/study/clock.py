"""One clock for all the files of a study."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from twolevel.readers.options import WARNING, parse_zone


def site_zone(table: BaseModel | dict[str, Any], notes: list[str]) -> str | None:
    """The `timezone` that a study or a tariff names, whether for the site or for any file."""
    zones = [zone for zone in dict.fromkeys(_zones_in(table)) if parse_zone(zone)]
    if len(zones) > 1:
        notes.append(
            f"{WARNING}`timezone` is the site's zone, and the study gives {' and '.join(zones)}. "
            "If one is the zone of a file's stamps, give that as `stamp_timezone`."
        )
    return zones[0] if zones else None


def _zones_in(value: object) -> Iterator[str]:
    """A table's own comes before those of the tables within it."""
    inner = dict(value) if isinstance(value, BaseModel) else value
    if isinstance(inner, dict):
        if isinstance(zone := inner.get("timezone"), str):
            yield zone
        for item in inner.values():
            yield from _zones_in(item)
