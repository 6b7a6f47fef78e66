"""Keep results from taking the place of the files that studies read."""

import os
from collections.abc import Hashable, Iterable
from pathlib import Path

from twolevel.cogen.study.file import paths_in
from twolevel.cogen.study.keys import Study
from twolevel.errors import InputError
from twolevel.output import spares_of


class InputFiles:
    """A file is known by what it is, and not by its name: links and letter case give it many."""

    def __init__(self, studies: Iterable[Study]) -> None:
        paths = {path for study in studies for path in paths_in(study.model_dump())}
        self._paths = {key: path for path in paths if (key := _identity(path))}

    def check_survive(self, folder: Path, names: Iterable[str]) -> None:
        """Refuse if writing or removing these files of the folder would touch an input."""
        if not (self._paths and _identity(folder)):
            return
        for name in names:
            for file in (folder / name, *spares_of(folder / name)):
                if path := self._paths.get(_identity(file)):
                    raise overwriting(path)


def overwriting(path: Path) -> InputError:
    return InputError(
        f"the result would overwrite {path}, which the study reads: "
        "give another folder (--out), or rename the file"
    )


def _identity(path: Path) -> Hashable | None:
    """None if there is no such file. Some network drives do not number their files."""
    try:
        found = (real := path.resolve()).stat()  # a folder before a ".." may be yet to be made
    except (OSError, ValueError, RuntimeError):
        return None
    return (found.st_dev, found.st_ino) if found.st_ino else os.path.normcase(real)
