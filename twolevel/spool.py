"""Keep many large results on disk, and open one only when it is asked for."""

import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar

from twolevel.errors import InputError
from twolevel.scratch import scratch_folder

Value = TypeVar("Value")


class Spool:
    """A folder that is there already; or a temporary one, which goes when this object does."""

    def __init__(self, folder: Path | None = None) -> None:
        stack = ExitStack()
        self.folder = folder or stack.enter_context(scratch_folder())
        weakref.finalize(self, stack.close)

    def write(self, within: str, files: Mapping[str, bytes | None]) -> None:
        try:
            (self.folder / within).mkdir(parents=True, exist_ok=True)
            for name, content in files.items():
                if content is not None:
                    (self.folder / within / name).write_bytes(content)
        except OSError as error:
            raise InputError(
                f"cannot keep the results in {self.folder}: {error.strerror}. "
                "Set TMPDIR to a folder that has room"
            ) from None

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy takes the files along, since it may outlive this folder."""
        paths = (path for path in self.folder.rglob("*") if path.is_file())
        return _filled, ({p.relative_to(self.folder).as_posix(): p.read_bytes() for p in paths},)


def _filled(files: Mapping[str, bytes]) -> Spool:
    spool = Spool()
    for path, content in files.items():
        within, _, name = path.rpartition("/")
        spool.write(within, {name: content})
    return spool


class Lazy(Mapping[str, Value]):
    def __init__(self, names: Sequence[str], open_: Callable[[str], Value]) -> None:
        self._names, self._open = names, open_

    def __getitem__(self, name: str) -> Value:
        if name not in self._names:
            raise KeyError(name)
        return self._open(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"{{{', '.join(f'{name!r}: ...' for name in self._names)}}}"
