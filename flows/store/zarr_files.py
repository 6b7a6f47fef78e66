"""Named arrays to and from the files of a Zarr group. This is the one place that talks to Zarr."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import zarr
from numpy.typing import ArrayLike
from zarr.buffer import default_buffer_prototype
from zarr.storage import MemoryStore

from flows.store.groups import ROOT

#: Each array with the names of its dimensions, separated by spaces.
Labelled = Mapping[str, tuple[str, ArrayLike]]


def encode(arrays: Labelled, attributes: Mapping[str, Any]) -> dict[str, bytes]:
    buffers: dict[str, Any] = {}
    group = zarr.create_group(MemoryStore(buffers), attributes=dict(attributes), zarr_format=3)
    for name, (dimensions, given) in arrays.items():
        values = np.asarray(given)
        array = group.create_array(
            name,
            shape=values.shape,
            chunks=tuple(max(length, 1) for length in values.shape),
            dtype=str if values.dtype.kind == "U" else values.dtype,
            dimension_names=dimensions.split(),
        )
        if values.size:
            array[...] = values
    files = {path: buffer.to_bytes() for path, buffer in buffers.items()}
    # xarray warns of a group without this index, and Zarr warns when asked to write it.
    index = {name: json.loads(files[f"{name}/{ROOT}"]) for name in arrays}
    root = json.loads(files[ROOT])
    root["consolidated_metadata"] = {"kind": "inline", "must_understand": False, "metadata": index}
    return files | {ROOT: json.dumps(root).encode()}


def decode(files: Mapping[str, bytes]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arrays and the attributes."""
    wrap = default_buffer_prototype().buffer.from_bytes
    store = MemoryStore({path: wrap(content) for path, content in files.items()}, read_only=True)
    group = zarr.open_group(store, mode="r")
    return {name: array[...] for name, array in group.arrays()}, dict(group.attrs)
