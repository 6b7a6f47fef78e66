"""A file that is compressed, or alone in a zip archive."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from typing import IO

from twolevel.errors import InputError
from twolevel.readers.options import LoadFile
from twolevel.readers.tables.text import MAX_FILE_BYTES

ZIP = b"PK\x03\x04"
_FAULTS = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def unpacked(source: LoadFile, data: bytes) -> bytes:
    """What is packed in `data`, or else `data` itself."""
    try:
        if (stream := _opened(source, data)) is None:
            return data
        with stream:
            content = stream.read(MAX_FILE_BYTES + 1)
    except _FAULTS as error:
        raise InputError(
            f"{source.file} cannot be unpacked ({error}). Download it again, or unpack it first."
        ) from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(
            f"{source.file} unpacks to more than the limit of {MAX_FILE_BYTES / 1e6:g} MB. "
            "Remove the columns or rows that are not needed."
        )
    return content


def _opened(source: LoadFile, data: bytes) -> IO[bytes] | io.BufferedIOBase | None:
    packed = io.BytesIO(data)
    if data.startswith(b"\x1f\x8b"):
        return gzip.open(packed)
    if data.startswith(b"BZh") and data[4:10] == b"1AY&SY":
        return bz2.open(packed)
    if data.startswith(b"\xfd7zXZ"):
        return lzma.open(packed)
    if not (data.startswith(ZIP) and zipfile.is_zipfile(packed)):
        return None
    archive = zipfile.ZipFile(packed)
    files = [name for name in archive.namelist() if name[-1:] != "/" and "__MACOSX" not in name]
    if "[Content_Types].xml" in files or "mimetype" in files:  # a workbook
        return None
    if len(files) != 1:
        raise InputError(
            f"{source.file} is an archive of {len(files)} files ({', '.join(files[:6])}). "
            "Unpack it, and name the one to read."
        )
    return archive.open(files[0])
