"""Opening a user's file: does it exist, is it small enough, and how is it encoded."""

import codecs
import re
from pathlib import Path

from twolevel.errors import InputError

MAX_FILE_BYTES = 200_000_000

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w.-]+)""", re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def read_text(path: Path | str, encoding: str | None = None) -> str:
    """The file's text, without a byte-order mark and with every line ending in a line feed.

    Unless `encoding` is given, a file that marks no encoding and is not UTF-8 is read as
    Windows-1252. Digits and ASCII names come out the same in any such code page.
    """
    return decode(read_bytes(path), str(path), encoding)[0]


def read_bytes(path: Path | str) -> bytes:
    """The file's content, if it is there and within the size limit."""
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        too_large = path.stat().st_size > MAX_FILE_BYTES
        with path.open("rb") as file:
            # A pipe has no size, so the read is bounded as well.
            data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {reason}.") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"{path} is larger than the limit of {MAX_FILE_BYTES / 1e6:g} MB. "
            "Remove the columns or rows that are not needed."
        )
    return data


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, bool]:
    """The text in `data`, and whether its code page had to be assumed."""
    encoding = encoding or _marked_encoding(data)
    assumed = False
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"{name}: {encoding!r} is not a known encoding. Try utf-8, utf-16 or cp1252."
        ) from None
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"{name} is not valid {encoding} ({error}). Save it as UTF-8."
            ) from None
        text, assumed = data.decode("cp1252", errors="replace"), True
    opening = text[:4096]
    if len(_CONTROL.findall(opening)) > len(opening) / 25:
        raise InputError(f"{name} is not a text file. Save it as UTF-8 text.")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\x00", "")
    return text.replace("\r\n", "\n").replace("\r", "\n"), assumed


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16 with no mark, every other byte of a Latin letter or a digit is zero.
    even, odd = data[:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    declared = _XML_ENCODING.match(data)
    return declared[1].decode() if declared else None
