"""Spans of hours that recur in every calendar year, such as a service stop or an outage."""

import re
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from twolevel.loads import Loads
from twolevel.schema import IsNumber, Table

MAX_EVENTS = 60
_START = re.compile(r"(\d\d?)-(\d\d?)(?:[ T](\d\d?):(\d\d))?")


def _day_and_time(value: Any) -> str:
    if found := _START.fullmatch(value.strip() if isinstance(value, str) else ""):
        month, day, hour, minute = (int(part or 0) for part in found.groups())
        with suppress(ValueError):
            return f"{datetime(2017, month, day, hour, minute):%m-%d %H:%M}"
    raise ValueError('needs a month, a day and a time that every year has, such as "07-20 12:00"')


class Event(Table):
    start: Annotated[str, BeforeValidator(_day_and_time)] = Field(description='As "07-20 12:00".')
    hours: Annotated[float, Field(gt=0, le=8760), IsNumber] = Field(description="Its length.")

    def spans(self, loads: Loads, delay_hours: float = 0) -> list[slice]:
        """Each time that it falls in the horizon, the steps that it touches."""
        first, last = (loads.start.astype("datetime64[h]") + np.array([0, loads.hours])).tolist()
        earliest = first.year - 1 - int((delay_hours + self.hours) // 8760)
        starts = [np.datetime64(f"{year}-{self.start}") for year in range(earliest, last.year + 1)]
        begin = (np.array(starts) - loads.start) / np.timedelta64(1, "h") + delay_hours
        edges = (
            np.floor(begin / loads.step_hours + 1e-9),
            np.ceil((begin + self.hours) / loads.step_hours - 1e-9),
        )
        steps = np.clip(edges, 0, loads.steps).astype(int).T.tolist()
        return [slice(start, stop) for start, stop in steps if start < stop]

    def covers(self, loads: Loads, delay_hours: float = 0) -> NDArray[np.bool_]:
        covered = np.zeros(loads.steps, dtype=bool)
        for span in self.spans(loads, delay_hours):
            covered[span] = True
        return covered
