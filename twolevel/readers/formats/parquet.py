"""Parquet files. The one place that meets pyarrow."""

import pyarrow as pa
from pyarrow import compute, parquet

from twolevel.errors import InputError
from twolevel.readers.options import LoadFile
from twolevel.readers.tables.day_rows import one_row_per_interval
from twolevel.readers.tables.layout import check_size
from twolevel.readers.tables.table import Table
from twolevel.readers.tables.units import tidy

#: What pandas calls an index that has no name.
_UNNAMED = "__index_level_"


def read_parquet(source: LoadFile, data: bytes) -> Table:
    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        check_size(source, file.metadata.num_columns, file.metadata.num_rows)
        stored = file.read(use_threads=False)
        kept = [at for at, kind in enumerate(stored.schema.types) if not _is_opaque(kind)]
        columns = [_as_text(stored.column(at)) for at in kept]
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{source.file} cannot be read as Parquet ({type(error).__name__}). Download it again."
        ) from None
    if not (rows := list(zip(*columns, strict=True))):
        raise InputError(f"{source.file} holds no table of numbers.")
    names = (stored.column_names[at] for at in kept)
    header = ["" if name.startswith(_UNNAMED) else tidy(name) for name in names]
    table = Table(source, header, rows, range(1, len(rows) + 1), separator=",", line_word="row")
    return one_row_per_interval(table)


def _is_opaque(kind: pa.DataType) -> bool:
    return pa.types.is_nested(kind) or pa.types.is_binary(kind)


def _as_text(column: pa.ChunkedArray) -> list[str]:
    """Times that have a zone are spelt with their offsets."""
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.timestamp("s", column.type.tz), safe=False)
    return compute.fill_null(column.cast(pa.string()), "").to_pylist()
