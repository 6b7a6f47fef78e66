"""A solution as one file: NumPy's zip of the arrays over the periods, with all else as JSON."""

import io
import json
import os
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from twolevel.errors import InputError
from twolevel.method.model.naming import Axis, Index, Label
from twolevel.method.record import Record
from twolevel.output import replace_files

FORMAT = 1
_RECORD = TypeAdapter(Record)
_FIGURES = "objective", "bound", "gap", "design"


def plain(index: Index) -> Index:
    """A part that is no number, such as a time stamp, is kept as its text."""
    return tuple(
        int(part)
        if isinstance(part, Integral)
        else float(part)
        if isinstance(part, Real)
        else str(part)
        for part in index
    )


def write_solution(file: str | os.PathLike[str], fields: dict[str, Any]) -> None:
    """`fields` are those of a `Solution`."""
    axis, series, path = fields["_axis"], fields["_series"], Path(file)
    if path.is_dir():
        raise InputError(f"{file} is a folder: a solution is one file, such as solution.npz")
    account = {
        "format": FORMAT,
        **{name: fields[name] for name in _FIGURES},
        "record": _RECORD.dump_python(fields["record"], mode="json"),
        "series": [*map(_written, series)],
        "single": [(_written(label), value) for label, value in fields["_single"].items()],
        "cyclic": fields["_cyclic"],
        "axis": vars(axis) | {"labels": axis.labels and [*map(plain, axis.labels)]},
    }
    table, content = np.reshape([*series.values()], (len(series), axis.length)), io.BytesIO()
    np.savez_compressed(
        content, series=table, account=np.frombuffer(json.dumps(account).encode(), np.uint8)
    )
    replace_files(path.parent, {path.name: content.getvalue()})


def read_solution(file: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        with Path(file).open("rb") as opened, np.load(opened, allow_pickle=False) as arrays:
            table, account = arrays["series"], json.loads(arrays["account"].tobytes())
        if account["format"] != FORMAT:
            raise InputError(
                f"{file} has format {account['format']}, and this release reads up to {FORMAT}: "
                "upgrade twolevel"
            )
        axis = account["axis"]
        labels = axis["labels"] and {tuple(label): at for at, label in enumerate(axis["labels"])}
        return {name: account[name] for name in _FIGURES} | {
            "record": _RECORD.validate_python(account["record"]),
            "_series": dict(zip(map(_read, account["series"]), table, strict=True)),
            "_single": {_read(label): value for label, value in account["single"]},
            "_cyclic": account["cyclic"],
            "_axis": Axis(**axis | {"labels": labels}),
        }
    except OSError as error:
        raise InputError(f"{file}: {error.strerror or error}") from None
    except (InputError, MemoryError):
        raise
    except Exception:  # zipfile, zlib and NumPy each have several ways to object
        raise InputError(f"{file} is not a saved solution, or is damaged") from None


def _written(label: Label) -> tuple[str, Index, str]:
    return label.name, plain(label.index), str(label)


def _read(parts: list[Any]) -> Label:
    return Label(parts[0], tuple(parts[1]), parts[2])
