"""A store's files, on any fsspec file system. docs/reference/store.md has the format.

A group is written once, under a name of its own, and never changed. Its root `zarr.json` goes last
and has the checksum of every other file. So runs need no lock, and may be killed at any moment.
A group may be the head of some parts, which it lists, and which its writer's next head can keep.
"""

import hashlib
import json
import os
import re
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self, get_args

import fsspec

from flows.store.redaction import redact
from twolevel.errors import InputError, TwoLevelError

FORMAT = 1
ROOT = "zarr.json"
Kind = Literal["pools", "checkpoints"]

_MARKER = "twolevel-store.json"
_URL = re.compile(r"(\w+::)*[a-zA-Z][\w+.-]+://")  # one letter is a Windows drive
_KEY = re.compile(r"[0-9a-f]{32}")
_GROUP = re.compile(r"[01]-\d{20}-[0-9a-f]{8}\.zarr")
_PART = re.compile(r"part-[0-9a-f]{16}\.zarr")
_EITHER = re.compile(f"{_GROUP.pattern}|{_PART.pattern}")


class StoreError(InputError):
    """The store's file system failed or refused."""


@dataclass(frozen=True)
class Entry:
    """One group. It has no `attributes` if its writer did not finish it."""

    kind: Kind
    key: str
    name: str
    attributes: Mapping[str, Any] | None


@dataclass(frozen=True, eq=False)
class Part:
    """A group that several heads may list. Its files are asked for only if it must be written."""

    files: Callable[[], Mapping[str, bytes]]


@dataclass(frozen=True)
class Receipt:
    """The name of a head that was written, and the name and the bytes of each of its parts."""

    head: str = ""
    parts: Mapping[Part, tuple[str, int]] = field(default_factory=dict)


@dataclass(frozen=True)
class Store:
    """Only the address travels: each process brings its own credentials."""

    url: str = field(repr=False)

    @classmethod
    def at(cls, location: str | os.PathLike[str]) -> Self:
        if not (text := os.fspath(location)).strip():
            raise InputError("the store needs a folder or a URL, not an empty text")
        return cls(text if _URL.match(text) else str(Path(text).expanduser().absolute()))

    def __str__(self) -> str:
        return redact(self.url)

    @property
    def is_folder(self) -> bool:
        return not _URL.match(self.url)

    @contextmanager
    def files(self) -> Iterator["_Files"]:
        try:
            yield _Files(self)
        except TwoLevelError:
            raise
        except Exception as error:  # each file system has exceptions of its own
            reason = redact(self.url, f"{type(error).__name__}: {error}")
            if isinstance(error, ImportError) and "s3" in self.url.partition("://")[0]:
                reason = "S3 needs the package s3fs, which twolevel's extra 's3' installs"
            raise StoreError(f"cannot use the store {self}: {reason}") from None

    def exists(self) -> bool:
        """Whether this process sees a store here. A newer one is refused."""
        with self.files() as files:
            if (marker := files.read(_MARKER)) is not None:
                self._check_format(_parsed(marker))
        return marker is not None

    def create(self) -> Self:
        if not self.exists():
            with self.files() as files:
                files.write({_MARKER: json.dumps({"format": FORMAT}).encode()})
        return self

    def put(self, kind: Kind, key: str, group: Mapping[str, bytes], final: bool = True) -> None:
        """Add a group, and remove the key's older ones. A final group outranks all others."""
        self._put(f"{kind}/{key}", group, final, (), Receipt())

    def put_head(
        self, kind: Kind, key: str, group: Mapping[str, bytes], parts: Sequence[Part], last: Receipt
    ) -> Receipt:
        """The same for a group that is not final. Parts that the `last` head had are kept."""
        return self._put(f"{kind}/{key}", group, False, parts, last)

    def _put(
        self,
        folder: str,
        group: Mapping[str, bytes],
        final: bool,
        parts: Sequence[Part],
        last: Receipt,
    ) -> Receipt:
        """A writer begins its head before it looks for others. So of two, one sees the other.

        It writes its parts afresh if it sees another, who may be about to remove them. And it
        leaves other writers' parts alone if it sees a later head, which may list them.
        """
        name = f"{final:d}-{time.time_ns():020d}-{uuid.uuid4().hex[:8]}.zarr"
        with self.files() as files:
            try:
                _write_arrays(files, f"{folder}/{name}", group)
                if len(group) == 1:  # it has no arrays to be seen by
                    files.write({f"{folder}/{name}/{ROOT}": b""})
                seen = files.names(folder, _GROUP) if last.parts else []
                kept = last.parts if _unfinished(seen) - {name} == {last.head} else {}
                stored = {part: kept.get(part) or _add(files, folder, part) for part in parts}
                _write_root(files, f"{folder}/{name}", group, dict(stored.values()))
            except FileNotFoundError:
                if max(files.names(folder, _GROUP), default="") <= name:
                    raise
                return Receipt()  # another run has replaced this group already
            present = files.names(folder, _EITHER)
            spare = set(filter(_PART.fullmatch, present))
            if any(other > name for other in _unfinished(present)):
                spare &= dict(last.parts.values()).keys()
            spare -= dict(stored.values()).keys()
            for other in (*(other for other in present if other < name), *spare):
                with suppress(OSError):  # another run is writing or removing it
                    files.remove(f"{folder}/{other}")
        return Receipt(name, stored)

    def get(self, kind: Kind, key: str) -> dict[str, bytes] | None:
        """The files of the key's best whole group. `parts_of` finds those of its parts in them."""
        tried: set[str] = set()
        with self.files() as files:
            # Another run may replace a group while it is read, so look again after each miss.
            while names := set(files.names(f"{kind}/{key}", _GROUP)) - tried:
                tried.add(name := max(names))
                if group := self._whole(files, f"{kind}/{key}", name):
                    return group
        return None

    def entries(self) -> list[Entry]:
        if not self.exists():
            raise InputError(f"there is no store at {self}; a result's own is DIR/store")
        with self.files() as files:
            return [
                Entry(kind, key, name, self._attributes(files.read(f"{kind}/{key}/{name}/{ROOT}")))
                for kind in get_args(Kind)
                for key in files.names(kind, _KEY)
                for name in files.names(f"{kind}/{key}", _GROUP)
            ]

    def clear(self) -> int:
        """Remove the groups and the marker, and nothing that anyone else put here."""
        entries = self.entries()
        with self.files() as files:
            folders = [f"{kind}/{k}" for kind in get_args(Kind) for k in files.names(kind, _KEY)]
            for folder in folders:
                for name in files.names(folder, _EITHER):
                    files.remove(f"{folder}/{name}")
            files.remove(_MARKER)
            for folder in (*folders, *get_args(Kind)):
                files.remove_if_empty(folder)
        return len(entries)

    def _whole(self, files: "_Files", folder: str, name: str) -> dict[str, bytes] | None:
        root = files.read(f"{folder}/{name}/{ROOT}")
        if root is None or (attributes := self._attributes(root)) is None:
            return None
        group = {ROOT: root}
        for path, checksum in json.loads(attributes["sha256"]).items():
            content = files.read(f"{folder}/{name}/{path}")
            if content is None or _checksum(content) != checksum:
                return None
            group[path] = content
        for part in attributes.get("parts", ()):
            if not _PART.fullmatch(part) or (own := self._whole(files, folder, part)) is None:
                return None
            group |= {f"{part}/{path}": content for path, content in own.items()}
        return group

    def _attributes(self, root: bytes | None) -> dict[str, Any] | None:
        attributes = _parsed(root or b"").get("attributes", {})
        self._check_format(attributes)
        return attributes if "sha256" in attributes else None

    def _check_format(self, table: Mapping[str, Any]) -> None:
        if (found := table.get("format", FORMAT)) not in range(1, FORMAT + 1):
            raise InputError(
                f"the store {self} has format {found}, and this release reads up to {FORMAT}: "
                "upgrade twolevel, or use another store"
            )


class _Files:
    """The few operations that a store needs, by path within it."""

    def __init__(self, store: Store) -> None:
        if store.is_folder:
            self._system, self._root = fsspec.filesystem("file"), store.url
        else:
            self._system, self._root = fsspec.url_to_fs(store.url)
        self._has_folders = not self._system.async_impl  # on S3, making one could make a bucket
        if not self._has_folders and re.search(r"[*?\[]", self._root):
            raise ValueError("fsspec would take the *, ? or [ in its path for a pattern")

    def _path(self, path: str) -> str:
        return f"{self._root.rstrip('/')}/{path}"

    def read(self, path: str) -> bytes | None:
        try:
            return self._system.cat_file(self._path(path))
        except FileNotFoundError:
            return None

    def write(self, contents: Mapping[str, bytes]) -> None:
        by_path = {self._path(path): content for path, content in contents.items()}
        if self._has_folders:
            for folder in {path.rpartition("/")[0] for path in by_path}:
                self._system.makedirs(folder, exist_ok=True)
        self._system.pipe(by_path)

    def names(self, folder: str, pattern: re.Pattern[str]) -> list[str]:
        self._system.invalidate_cache()
        try:
            paths = self._system.ls(self._path(folder), detail=False)
        except FileNotFoundError:
            return []
        names = (path.rstrip("/").rpartition("/")[2] for path in paths)
        return sorted(filter(pattern.fullmatch, names))

    def remove(self, path: str) -> None:
        with suppress(FileNotFoundError):
            self._system.rm(self._path(path), recursive=True)

    def remove_if_empty(self, folder: str) -> None:
        if self._has_folders:
            with suppress(OSError):
                self._system.rmdir(self._path(folder))


def parts_of(group: Mapping[str, bytes]) -> list[dict[str, bytes]]:
    """Of what `Store.get` gave, the files of each part in turn, and last those of the head."""
    parts: dict[str, dict[str, bytes]] = {}
    head = {}
    for path, content in group.items():
        name, _, rest = path.partition("/")
        if _PART.fullmatch(name):
            parts.setdefault(name, {})[rest] = content
        else:
            head[path] = content
    return [*parts.values(), head]


def _unfinished(names: Sequence[str]) -> set[str]:
    """Only such groups have parts."""
    return {name for name in names if name.startswith("0-")}


def _add(files: _Files, folder: str, part: Part) -> tuple[str, int]:
    name, group = f"part-{os.urandom(8).hex()}.zarr", part.files()
    _write_arrays(files, f"{folder}/{name}", group)
    return name, _write_root(files, f"{folder}/{name}", group, {})


def _write_arrays(files: _Files, folder: str, group: Mapping[str, bytes]) -> None:
    files.write({f"{folder}/{path}": content for path, content in group.items() if path != ROOT})


def _write_root(
    files: _Files, folder: str, group: Mapping[str, bytes], parts: Mapping[str, int]
) -> int:
    """Returns the bytes of the group's arrays, with those of its `parts`."""
    arrays = {path: content for path, content in group.items() if path != ROOT}
    root, size = json.loads(group[ROOT]), sum(map(len, arrays.values())) + sum(parts.values())
    root["attributes"] |= {
        "format": FORMAT,
        "bytes": size,
        "sha256": json.dumps({path: _checksum(content) for path, content in arrays.items()}),
        **({"parts": [*parts]} if parts else {}),
    }
    files.write({f"{folder}/{ROOT}": json.dumps(root).encode()})
    return size


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _parsed(content: bytes) -> dict[str, Any]:
    """A JSON table; an empty one if the file was cut short."""
    with suppress(ValueError):
        if isinstance(table := json.loads(content), dict):
            return table
    return {}
