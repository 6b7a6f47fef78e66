"""How much of a saving survives, and assessment.json. docs/how-to/assessment.md has its keys."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import TypeAdapter

from twolevel.cogen.study.timeline import Purchases
from twolevel.errors import InputError

FILE, UNFINISHED = "assessment.json", "assessment-unfinished.json"
FORMAT = 1
Forecast = Literal["past", "perfect"]


@dataclass(frozen=True)
class Sensitivity:
    """To one input. A value is None where the purchases cannot meet the changed study.

    `level` is the input as it stands, in `unit`. At the changes that are `topped_up`, the plan buys
    the further boilers and chillers that doing nothing needs then.
    """

    changes: tuple[float, ...]
    net_present_value: tuple[float | None, ...]
    break_even: float | None
    level: float
    unit: str
    break_even_level: float | None
    topped_up: tuple[float, ...] = ()


@dataclass(frozen=True)
class Replay:
    """`expected` is the planned saving less both losses, and has this `standard_error`.

    `unmet_kwh`, `early_stops` and `failures` are means for a year. `broken_limits` has the most by
    which any sample broke one. `years_left_out` counts those of all scenarios that no sample ran.
    """

    net_present_value: tuple[float, ...]
    expected: float
    standard_error: float | None
    percentiles: dict[str, float]
    forecast_loss: float
    failure_loss: float
    unmet_kwh: dict[str, float]
    failures: float
    early_stops: float
    broken_limits: dict[str, float]
    forecast: Forecast
    seed: int
    years_left_out: int
    with_failures: bool
    with_planned_failures: bool


@dataclass(frozen=True)
class Outages:
    """`mean_hours` is by the month and the hour of the start, up to the last of `hours`."""

    hours: tuple[int, ...]
    survived: tuple[float, ...]
    mean_hours: tuple[tuple[float | None, ...], ...]
    critical_share: float
    with_failures: bool


@dataclass(frozen=True)
class Assessment:
    """Of the plan with this `cost` and these `purchases`. A part that was not run is None."""

    cost: float
    purchases: Purchases
    planned_net_present_value: float
    sensitivity: dict[str, Sensitivity] | None = None
    replay: Replay | None = None
    outages: Outages | None = None

    def summary(self) -> dict[str, Any]:
        """The content of assessment.json."""
        keys = TypeAdapter(Assessment).dump_python(self, mode="json")
        return {"format": FORMAT} | {key: part for key, part in keys.items() if part is not None}


def assessment_file(assessment: Assessment | None) -> dict[str, bytes | None]:
    """Without one, that of an earlier plan must go."""
    text = assessment and json.dumps(assessment.summary(), indent=1, allow_nan=False)
    return {UNFINISHED: None, FILE: text.encode() if text else None}


def read_assessment(folder: Path, cost: float, purchases: Purchases) -> Assessment | None:
    """None if there is none, or if it is of another plan."""
    if not (path := folder / FILE).is_file():
        return None
    try:
        if (keys := json.loads(path.read_bytes()))["format"] != FORMAT:
            raise InputError(
                f"{path} has format {keys['format']}, and this release reads up to {FORMAT}: "
                "upgrade twolevel"
            )
        found = TypeAdapter(Assessment).validate_python(keys)
    except (OSError, KeyError, TypeError, ValueError):
        raise InputError(f"{path} is damaged: remove it, and assess the plan again") from None
    is_same = found.purchases == purchases and math.isclose(found.cost, cost, abs_tol=0.01)
    return found if is_same else None
