"""The Zarr store of profile pools. This is the one place that talks to Zarr."""

from dataclasses import dataclass

import numpy as np
import zarr

from twolevel.errors import InputError
from twolevel.method.pool import Pool

FORMAT = 1


@dataclass(frozen=True)
class Store:
    url: str

    def read_pool(self, key: str) -> Pool | None:
        try:
            group = zarr.open_group(f"{self.url}/pools/{key}.zarr", mode="r")
        except FileNotFoundError:
            return None
        if not group.attrs.get("complete"):
            return None
        if group.attrs["format"] != FORMAT:
            raise InputError(f"the pool {key} has format {group.attrs['format']}")
        arrays = {name: np.asarray(array[...]) for name, array in group.arrays()}
        return Pool(
            tuple(arrays["family"].tolist()), arrays["day"], arrays["design"], arrays["profiles"]
        )

    def write_pool(self, key: str, pool: Pool) -> None:
        group = zarr.open_group(f"{self.url}/pools/{key}.zarr", mode="w")
        names = group.create_array(
            "family", shape=len(pool.families), dtype=str, dimension_names=["family"]
        )
        names[:] = np.array(pool.families, dtype=object)
        group.create_array("day", data=pool.days, dimension_names=["snapshot"])
        group.create_array(
            "design", data=pool.designs, dimension_names=["snapshot", "design_variable"]
        )
        group.create_array(
            "profiles", data=pool.values, dimension_names=["snapshot", "family", "period"]
        )
        group.attrs.update({"format": FORMAT, "complete": True})
