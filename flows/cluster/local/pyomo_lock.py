"""Import Pyomo so that a process that is killed leaves no semaphore behind."""

import importlib
import multiprocessing


def make_unnamed() -> None:
    """Pyomo makes a lock as it is imported, which has a name unless the start method is `fork`.

    Only an orderly exit frees that name, and Python warns of one that is left. From Python 3.14,
    `fork` is no longer the default on Linux. Nothing is forked here.
    """
    if "fork" not in multiprocessing.get_all_start_methods():
        return
    before = multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method("fork", force=True)
    try:
        importlib.import_module("pyomo.common.dependencies")
    finally:
        multiprocessing.set_start_method(before, force=True)
