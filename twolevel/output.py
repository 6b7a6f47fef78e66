"""Write files so that none is lost or half written, and no name becomes a spreadsheet formula."""

import glob
import itertools
import logging
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from twolevel.errors import InputError
from twolevel.scratch import OLD, READY, move, scratch_folder, settle
from twolevel.signals import uninterrupted

#: Contents by name. None stands for a file that must go when the others come.
Files = Mapping[str, bytes | None]

REPORT = "report.html"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
#: A spreadsheet that splits on semicolons or tabs ignores our quotes, and begins a cell here too.
_AFTER_A_BREAK = r"(?<=[;\t\r\n])"
#: Apostrophes count, so that one of the text's own is not taken for a guard.
_BEFORE_A_FORMULA = r"""(?=[\s"']*[=+\-@])"""
_NO_FOLDER_NAME = re.compile(
    r'^$|^[. ]|[. ]$|[/\\:*?"<>|]|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE
)
_ASIDE, _SPARE = ".writing-", "while-locked-"

log = logging.getLogger(__name__)


class _Locked(Exception):
    """Its argument is a file that is there, and cannot be replaced."""


def as_text_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run, wherever it may begin a cell."""
    text = re.sub(_AFTER_A_BREAK + _BEFORE_A_FORMULA, "'", text)
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def from_text_cell(cell: str) -> str:
    return re.sub(f"{_AFTER_A_BREAK}'{_BEFORE_A_FORMULA}", "", cell.removeprefix("'"))


def check_folder_names(names: Iterable[str]) -> None:
    """Raises `ValueError` unless each can name a folder of its own, on any system."""
    seen: dict[str, str] = {}
    for name in names:
        if not name.isprintable() or _NO_FOLDER_NAME.search(name) or len(name.encode()) > 100:
            raise ValueError(
                f"{name!r:.60} cannot name a folder: use up to 100 letters, digits, spaces, - and _"
            )
        if (twin := seen.setdefault(unicodedata.normalize("NFC", name).casefold(), name)) != name:
            raise ValueError(f"'{twin}' and '{name}' would be one folder on some systems")


def check_writable(folder: str | os.PathLike[str]) -> None:
    """Fail now rather than after the solve. Leaves nothing behind."""
    path = Path(folder).absolute()
    existing = next(filter(os.path.lexists, (path, *path.parents)), Path(path.anchor))
    if not existing.is_dir():
        raise InputError(f"cannot write to {folder}: {existing} is not a folder")
    # Only a trial shows what Windows permits, and which names a file system takes.
    with _explained(folder), scratch_folder(existing, _ASIDE) as trial:
        names = (name for name in path.relative_to(existing).parts if name != "..")
        trial.joinpath("trial", *names).mkdir(parents=True)


def replace_files(
    folder: str | os.PathLike[str], files: Files, warn: Callable[[str], None] = log.warning
) -> Path:
    """Replace all the files or none, and give the path of the last.

    If one is locked, as by Excel, they are saved elsewhere and `warn` says where: one file under
    a spare name, and several in a new folder within this one. Names with a / go first, by folder.
    """
    path, last = Path(folder), [*files][-1]
    for within in dict.fromkeys(name.rpartition("/")[0] for name in files if "/" in name):
        own = {name: files[name] for name in files if name.rpartition("/")[0] == within}
        replace_files(path / within, {n.rpartition("/")[2]: c for n, c in own.items()}, warn)
    files = {name: content for name, content in files.items() if "/" not in name}
    with _explained(folder):
        try:
            _replace(path, files)
        except _Locked as locked:
            alone = len(files) == 1
            spare = _spare_file(path / last, files[last]) if alone else _spare_folder(path, files)
            warn(
                f"{locked} is locked or read-only: is it open in another program? "
                f"What was there is unchanged, and what is new is saved in {spare}"
            )
            return spare if alone else spare / last
    for name in files:
        for outdated in spares_of(path / name):
            with suppress(OSError):
                outdated.unlink()
    return path / last


@contextmanager
def new_folders(parent: Path) -> Iterator[Callable[[Path, Files], bool]]:
    """A way to make many folders in this one, each whole or not at all, and from any thread.

    It is far cheaper than `replace_files`, which is the thing to try whenever it returns False.
    """

    def make(folder: Path, files: Files) -> bool:
        with suppress(OSError):
            if not os.path.lexists(folder):
                move(_written(aside / str(next(numbers)), files), folder)
                return True
        return False

    with ExitStack() as stack:
        with _explained(parent):
            parent.mkdir(parents=True, exist_ok=True)
            aside, numbers = stack.enter_context(scratch_folder(parent, _ASIDE)), itertools.count()
        yield make


def spares_of(file: Path) -> list[Path]:
    """What was written in a file's stead while it was locked."""
    stem, suffix = glob.escape(file.stem), glob.escape(file.suffix)
    return list(file.parent.glob(f"{stem}.{_SPARE}[0-9]*{suffix}"))


def latest(file: Path) -> Path:
    """The file, or its spare if that is newer."""
    versions = filter(Path.exists, [*spares_of(file), file])
    return max(versions, key=lambda version: version.stat().st_mtime_ns, default=file)


def _spare_file(file: Path, content: bytes | None) -> Path:
    """The first that is not locked too, since a sweep writes its table over and over."""
    for number in itertools.count(1):
        spare = file.with_name(f"{file.stem}.{_SPARE}{number}{file.suffix}")
        with suppress(_Locked):
            _replace(file.parent, {spare.name: content})
            break
    return spare


def _spare_folder(folder: Path, files: Files) -> Path:
    """A new one, since each holds a result that is nowhere else."""
    for number in itertools.count(1):
        with suppress(FileExistsError):
            (spare := folder / f"{_SPARE}{number}").mkdir()
            break
    _replace(spare, files)
    return spare


def _replace(folder: Path, files: Files) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        if content is not None and (folder / name).is_dir():
            raise InputError(f"cannot write {folder / name}: it is a folder")
    with uninterrupted(), scratch_folder(folder, _ASIDE) as aside:
        new = _written(aside / "new", files)
        places = [folder / name for name in files]
        if len(places) == 1:  # in one step, so that a reader never finds it missing
            with _noticing_lock(places[0]):
                move(new / places[0].name, places[0])
        else:
            _take_out([place for place in places if _is_taken(place)], aside / OLD)
            move(new, aside / READY)
            settle(aside)


def _written(folder: Path, files: Files) -> Path:
    folder.mkdir()
    for name, content in files.items():
        if content is not None:
            if "/" in name:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with (folder / name).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
    return folder


def _take_out(files: list[Path], folder: Path) -> None:
    for file in files:
        with _noticing_lock(file):
            move(file, file)  # Windows refuses even this, so a lock is met before anything moves
    folder.mkdir()
    for file in files:
        with _noticing_lock(file):
            move(file, folder / file.name)


def _is_taken(place: Path) -> bool:
    return os.path.lexists(place) and not place.is_dir()


@contextmanager
def _noticing_lock(file: Path) -> Iterator[None]:
    try:
        yield
    except OSError:  # each system, and each kind of network drive, has its own word for it
        if not _is_taken(file):
            raise
        raise _Locked(file) from None


@contextmanager
def _explained(folder: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = "no permission" if isinstance(error, PermissionError) else error.strerror or error
        raise InputError(f"cannot write to {folder}: {reason}") from None
