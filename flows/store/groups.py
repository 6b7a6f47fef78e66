"""A store's files, on any fsspec file system. docs/sweeps.md has the format.

A group is written once, under a name of its own, and never changed. Its root `zarr.json` goes last
and has the checksum of every other file. So runs need no lock, and may be killed at any moment.
"""

import hashlib
import json
import os
import re
import time
import uuid
from collections.abc import Iterator, Mapping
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


class StoreError(InputError):
    """The store's file system failed or refused."""


@dataclass(frozen=True)
class Entry:
    """One group. It has no `attributes` if its writer did not finish it."""

    kind: Kind
    key: str
    name: str
    attributes: Mapping[str, Any] | None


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
        name = f"{final:d}-{time.time_ns():020d}-{uuid.uuid4().hex[:8]}.zarr"
        parts = {path: content for path, content in group.items() if path != ROOT}
        root = json.loads(group[ROOT])
        root["attributes"] |= {
            "format": FORMAT,
            "bytes": sum(map(len, parts.values())),
            "sha256": json.dumps({path: _checksum(content) for path, content in parts.items()}),
        }
        with self.files() as files:
            try:
                files.write({f"{kind}/{key}/{name}/{path}": part for path, part in parts.items()})
                files.write({f"{kind}/{key}/{name}/{ROOT}": json.dumps(root).encode()})
            except FileNotFoundError:
                if max(files.names(f"{kind}/{key}", _GROUP), default="") <= name:
                    raise
                return  # another run has replaced this group already
            for other in files.names(f"{kind}/{key}", _GROUP):
                if other < name:
                    with suppress(OSError):  # another run is writing or removing it
                        files.remove(f"{kind}/{key}/{other}")

    def get(self, kind: Kind, key: str) -> dict[str, bytes] | None:
        """The files of the key's best whole group."""
        tried: set[str] = set()
        with self.files() as files:
            # Another run may replace a group while it is read, so look again after each miss.
            while names := set(files.names(f"{kind}/{key}", _GROUP)) - tried:
                tried.add(name := max(names))
                if group := self._whole(files, f"{kind}/{key}/{name}"):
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
            for entry in entries:
                files.remove(f"{entry.kind}/{entry.key}/{entry.name}")
            files.remove(_MARKER)
            for folder in (*{f"{e.kind}/{e.key}" for e in entries}, *get_args(Kind)):
                files.remove_if_empty(folder)
        return len(entries)

    def _whole(self, files: "_Files", folder: str) -> dict[str, bytes] | None:
        root = files.read(f"{folder}/{ROOT}")
        if root is None or (attributes := self._attributes(root)) is None:
            return None
        group = {ROOT: root}
        for path, checksum in json.loads(attributes["sha256"]).items():
            content = files.read(f"{folder}/{path}")
            if content is None or _checksum(content) != checksum:
                return None
            group[path] = content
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


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _parsed(content: bytes) -> dict[str, Any]:
    """A JSON table; an empty one if the file was cut short."""
    with suppress(ValueError):
        if isinstance(table := json.loads(content), dict):
            return table
    return {}
