"""Readings that are too far beyond all the others to be true."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twolevel.readers.options import WARNING, setting
from twolevel.readers.time.samples import Samples


class Limits(NamedTuple):
    """As multiples of a high reading: what is worth a warning, and what is a fault if rare."""

    odd: float
    faulty: float


QUANTITY, PRICE = Limits(15, 40), Limits(100, 500)
#: As multiples of the median, for runs so long that they pass for high readings. Heat and cooling
#: have seasons. A yield's or a price's median may be next to nothing, and is no measure.
_ELECTRIC_RUN, _THERMAL_RUN = Limits(20, 1000), Limits(500, 10_000)
#: A site that idles below this may still draw megawatts, so a run is refused only far above it.
_IDLE_KW = 10
#: Beyond this multiple a reading is a fault, however many others are as high.
_ABSURD = 1000
#: More odd readings than this may be a real load that seldom runs.
_RARE = 5
#: A high reading is the largest but for this share of those that are not zero, or but for a few.
_TOP_SHARE, _FEW = 0.05, 3
#: A run is still one if no more than this share of the readings below its level are within it.
_STRAY_SHARE = 0.1
#: A smaller demand is standby or a meter's noise, and no measure of what the site can draw.
_LEAST_KW = 1
#: What loggers write for no answer: a row of nines, or the largest number that fits.
_FILLER = re.compile(r"(9{4,}|32767|65535|2147483647|4294967295)0*")


def without_outliers(samples: Samples) -> Samples:
    """With gaps in their place, if the key asks for that."""
    if samples.table.source.outliers != "gap":
        return samples
    is_odd, is_faulty, _ = _judged(samples)
    if (found := is_faulty if is_faulty.any() else is_odd).any():
        samples.table.heeded.add("outliers")
        are_many = found.sum() > max(_RARE, _TOP_SHARE * len(found))
        samples.table.notes.append(
            f"{WARNING if are_many else ''}{found.sum():,} outlier(s) of {samples.label} are "
            f"treated as gaps. The largest is {_largest(samples, found)[1]}."
            f"{' So many may be a real load.' if are_many else ''}"
        )
    return replace(samples, by_row=np.where(found, np.nan, samples.by_row))


def check_outliers(samples: Samples) -> None:
    """Refuse what is surely a fault, and warn of what may be one."""
    table, source = samples.table, samples.table.source
    is_odd, is_faulty, ratio = _judged(samples)
    if not is_odd.any():
        return
    if source.outliers == "accept":
        table.heeded.add("outliers")
        return
    found = is_faulty if is_faulty.any() else is_odd
    row, reading = _largest(samples, found)
    others = f", and {found.sum() - 1:,} more stand out" if found.sum() > 1 else ""
    filling = f" and {setting('gaps', 'interpolate')}" if source.gaps == "refuse" else ""
    message = (
        f"{samples.label} is {reading}. That is {ratio:,.0f} times a high reading of this file"
        f"{others}. If it is a fault, set {setting('outliers', 'gap')}{filling}; if it is real, "
        f"set {setting('outliers', 'accept')}."
    )
    if is_faulty.any():
        raise table.error(message, row)
    table.notes.append(f"{WARNING}on {table.line_word} {table.lines[row]}, {message}")


def _judged(samples: Samples) -> tuple[NDArray[np.bool_], NDArray[np.bool_], float]:
    """The rows that are odd, those that are faults, and the largest as a multiple of a high one."""
    limits = PRICE if samples.is_price else QUANTITY
    sizes, used = np.zeros(len(samples.by_row)), samples.rows_used
    sizes[used] = np.abs(np.nan_to_num(samples.by_row[used]))
    is_filler, least = np.zeros(len(sizes), dtype=bool), _LEAST_KW * samples.is_demand
    if np.count_nonzero(sizes) <= _FEW:
        return is_filler, is_filler, 1
    median = _lower_median(sizes) if samples.is_demand else float(np.median(sizes[sizes > 0]))
    for row in np.flatnonzero(sizes > limits.odd * median).tolist():
        is_filler[row] = bool(_FILLER.fullmatch(re.sub(r"\D", "", samples.cell(row))))
    ratios = sizes / max(_high(sizes[~is_filler]), least)
    is_odd = ratios > limits.odd
    is_beyond = ratios > _ABSURD
    is_rare = (is_odd & ~is_beyond & ~is_filler).sum() <= _RARE
    is_faulty = is_beyond | (is_odd & is_filler) | (is_rare & (ratios > limits.faulty))
    if samples.is_demand:
        run = _ELECTRIC_RUN if samples.is_electricity else _THERMAL_RUN
        is_far = sizes > run.odd * max(median, least if samples.is_electricity else _IDLE_KW)
        ratios = np.maximum(ratios, sizes / max(_high(sizes[~is_filler & ~is_far]), least))
        is_odd = ratios > limits.odd
        if (is_absurd := is_far & (sizes > run.faulty * max(median, _IDLE_KW))).any():
            # After a change of unit, the nights are as wrong as the days.
            is_faulty |= is_odd & (sizes > sizes[is_absurd].min() / limits.faulty)
    return is_odd, is_faulty, float(ratios[is_faulty if is_faulty.any() else ...].max())


def _lower_median(sizes: NDArray[np.float64]) -> float:
    """The median, without one long run far above the rest: a fault may fill most rows.

    A plant that runs, idles and runs again has two levels as well, but its idling lies within.
    """
    running = sizes[sizes > _LEAST_KW]
    ranked = np.sort(running)[max(_FEW, int(_TOP_SHARE * len(running))) :]
    lower = ranked[:-1][ranked[1:] / QUANTITY.faulty > ranked[:-1]].min(initial=np.inf)
    upper = np.flatnonzero(running > lower)[_FEW:-_FEW]
    within = np.diff(upper).sum() + 1 - len(upper)
    is_one_run = within <= _STRAY_SHARE * (running <= lower).sum()
    return float(np.median(sizes[(sizes > 0) & (sizes <= (lower if is_one_run else np.inf))]))


def _high(sizes: NDArray[np.float64]) -> float:
    ranked = np.sort(sizes[sizes > 0])
    return float(ranked[-1 - min(max(_FEW, int(_TOP_SHARE * len(ranked))), len(ranked) // 4)])


def _largest(samples: Samples, among: NDArray[np.bool_]) -> tuple[int, str]:
    """Its row, and its value and its time as a message gives them."""
    row = int(np.where(among, np.abs(samples.by_row), 0).argmax())
    return row, f'"{samples.cell(row)}" at {samples.timeline.time_of(row)}'
