"""Putting a file's stamps on the site's clock."""

from dataclasses import dataclass, replace

import numpy as np

from twolevel.readers.options import setting
from twolevel.readers.tables.table import Table, kind_of
from twolevel.readers.time.days import DAY, Ints
from twolevel.readers.time.zones import (
    clock_changes,
    fitting_zone,
    fixed_zone,
    local_offsets,
    offsets_at,
    standard_time,
    stated_zone,
)


@dataclass(frozen=True, eq=False)
class Stamps:
    """The times of the table's `rows`, and what their spelling shows.

    `dated` is false if the year is assumed, and `counted` is true if the rows have no dates.
    `changes` has the days, since 1970, on which the offset from UTC changed. `zone` is that of the
    `minutes`, if it is known, and `written` has them as they were before any conversion.
    """

    minutes: Ints
    rows: Ints
    dated: bool = True
    counted: bool = False
    has_24: bool = False
    are_spans: bool = False
    changes: frozenset[int] = frozenset()
    zone: str | None = None
    written: Ints | None = None


def on_site_clock(
    table: Table, columns: list[int], stamps: Stamps, offsets: Ints | None, site: str | None
) -> Stamps:
    """`offsets` are the stamps' own, if they have any, and `site` is the site's zone if known."""
    own = None
    if offsets is None:
        own = _own_zone(table, columns, stamps, site)
        if own is None or own == site or (site is None and own != "UTC"):
            table.notes.extend(_as_written(table, own, site))
            zone, is_real = own or site, stamps.dated and not stamps.counted
            known = clock_changes(zone, stamps.minutes) if zone and is_real else {}
            return replace(stamps, zone=zone, changes=stamps.changes.union(known))
        stamps, offsets = _without_skipped(table, stamps, own)
    universal = stamps.minutes - offsets
    if site is not None:
        offsets = offsets_at(site, universal)
        origin = f"are taken to be in {own}, and " if own else ""
        table.notes.append(f"The times {origin}are converted to {site}.")
    elif offsets.any():
        table.notes.append("The times are taken to be local, with their offsets from UTC.")
    elif universal.min() % DAY == 0 and not (table.source.stamp_timezone or table.stated.edge):
        table.notes.append(
            "The times are marked UTC and begin at midnight, so UTC is taken to be the site's "
            f"clock. If it is not, set {setting('timezone')}."
        )
    else:
        raise table.error(
            "its times are in UTC, and tariffs and sunshine follow the local clock. Set "
            f"{setting('timezone')} to the site's zone, such as America/Chicago, or to UTC."
        )
    local, zone = universal + offsets, site or fitting_zone(universal, offsets)
    changes = frozenset((local[1:][np.diff(offsets) != 0] // DAY).tolist())
    return replace(stamps, minutes=local, changes=changes, zone=zone, written=stamps.minutes)


def _own_zone(table: Table, columns: list[int], stamps: Stamps, site: str | None) -> str | None:
    """A name such as CET or EST is often used all year, for a clock that has summer time."""
    table.heeded.add("stamp_timezone")
    if table.source.stamp_timezone:
        return table.source.stamp_timezone
    zone, is_standard = stated_zone(table, columns, site)
    if not (zone and is_standard):
        return zone
    standard, changes = _standard(zone, stamps), clock_changes(zone, stamps.minutes)
    if max(changes.values(), default=1) > 0:
        is_fixed = _has_values(table, stamps.rows[_skipped(stamps, zone)])
    else:  # Only the autumn can tell: its hour would come twice.
        around = stamps.minutes[np.abs(stamps.minutes - min(changes) * DAY - 120) <= 180]
        is_fixed = len(around) == len(np.unique(around)) > 5
    if not changes and fixed_zone(local_offsets(zone, stamps.minutes[:1])[0]) != standard:
        table.notes.append(
            "The file names a standard time, and is taken to follow summer time all the same. "
            f"If it does not, set {setting('stamp_timezone', standard)}."
        )
    return standard if is_fixed else zone


def _standard(zone: str, stamps: Stamps) -> str:
    return standard_time(zone, np.datetime64(int(stamps.minutes[0]), "m").item().year)


def _as_written(table: Table, own: str | None, site: str | None) -> list[str]:
    if own and site is None:
        return [
            f"The times are taken to be in {own}, and that to be the site's clock. "
            f"If it is not, set {setting('timezone')}."
        ]
    if own is None and table.source.timezone:
        return [
            "The stamps name no zone, so they are taken to be on the site's clock, and `timezone` "
            f"has no effect on them. If they are not, as in UTC, set {setting('stamp_timezone')}."
        ]
    return []


def _skipped(stamps: Stamps, zone: str) -> Ints:
    """The positions of times that the zone's clock skipped, beside those that took their place."""
    universal = stamps.minutes - (offsets := local_offsets(zone, stamps.minutes))
    is_real = offsets_at(zone, universal) == offsets
    return np.flatnonzero(~is_real & np.isin(universal, universal[is_real]))


def _has_values(table: Table, rows: Ints) -> bool:
    return any(kind_of(cell) == "number" for row in rows for cell in table.rows[row])


def _without_skipped(table: Table, stamps: Stamps, zone: str) -> tuple[Stamps, Ints]:
    """The stamps, less the rows that some files keep for an hour that did not exist."""
    skipped = _skipped(stamps, zone)
    if _has_values(table, stamps.rows[skipped]):
        table.notes.append(
            f"{len(skipped)} row(s) at times that {zone} skips in spring are left out. If the "
            f"file keeps to standard time, set "
            f"{setting('stamp_timezone', _standard(zone, stamps))}."
        )
    minutes, rows = (np.delete(values, skipped) for values in (stamps.minutes, stamps.rows))
    return replace(stamps, minutes=minutes, rows=rows), local_offsets(zone, minutes)
