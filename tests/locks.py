"""Lock files as Excel does on Windows."""

import errno
import os
from contextlib import contextmanager
from pathlib import Path

import pytest


@contextmanager
def locked(*files, times=float("inf")):
    """This process can neither rename, replace nor remove them, the first `times` that it tries."""
    refusals = []

    def guarded(call):
        def attempt(*paths, **options):
            if len(refusals) < times and any(Path(path) in files for path in paths):
                refusals.append(paths)
                raise PermissionError(errno.EACCES, "Access is denied", str(paths[0]))
            return call(*paths, **options)

        return attempt

    with pytest.MonkeyPatch.context() as patch:
        for name in ("rename", "replace", "unlink", "remove"):
            patch.setattr(os, name, guarded(getattr(os, name)))
        yield
