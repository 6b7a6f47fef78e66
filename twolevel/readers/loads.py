"""A building's hourly demand, from one file or two."""

import io
from dataclasses import dataclass

import numpy as np
import pandas as pd

from twolevel.cogen.loads import Loads
from twolevel.readers.options import LoadFile
from twolevel.readers.text import read_text


@dataclass(frozen=True)
class Reading:
    """The demand in a file, and what was understood and assumed to get it."""

    loads: Loads
    notes: tuple[str, ...]


def read_loads(source: LoadFile, heat: LoadFile | None = None) -> Reading:
    """Read a plain file with the columns timestamp, electricity_kw and heat_kw."""
    table = pd.read_csv(io.StringIO(read_text(source.file, source.encoding)))
    start = np.datetime64(table["timestamp"].iloc[0], "h")
    electricity, heat_kw = (table[name].to_numpy(float) for name in ("electricity_kw", "heat_kw"))
    return Reading(Loads(start, electricity, heat_kw), ())
