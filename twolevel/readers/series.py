"""Hourly solar yields and prices, laid over a study's hours."""

import numpy as np
from numpy.typing import NDArray

from twolevel.readers.options import LoadFile


def read_solar_yield(source: LoadFile, timestamps: NDArray[np.datetime64]) -> NDArray[np.float64]:
    """kW AC per kW DC in each of the hours. Pass a `SolarFile` to state the array's `dc_kw`."""
    raise NotImplementedError


def read_prices(source: LoadFile, timestamps: NDArray[np.datetime64]) -> NDArray[np.float64]:
    """The price per kWh in each of the hours."""
    raise NotImplementedError
