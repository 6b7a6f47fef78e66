"""Release 0.2 beside the present code. Each pair runs back to back, as a machine's speed varies."""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from statistics import geometric_mean

from benchmarks.cases import BUILDINGS, MARKET, MissingData, built_in, solved, study
from benchmarks.horizons import ONE_PER_CENT, TEN_YEARS
from benchmarks.measure import ROOT, Run, measure, solve, table
from benchmarks.plants import REAL_FLAGS, SCHOOL

COMMIT = "7fc4477"
_SCRATCH = tempfile.TemporaryDirectory()


@cache
def _released() -> Path:
    """Both sides start with their bytecode and machine code at hand, as after a first run."""
    command = ["git", "archive", COMMIT, "twolevel", "flows"]
    if (archive := subprocess.run(command, cwd=ROOT, capture_output=True)).returncode:
        raise MissingData(f"this checkout lacks the commit {COMMIT}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(_SCRATCH.name, filter="data")
    for folder in (_SCRATCH.name, ROOT / "twolevel", ROOT / "flows"):
        compileall.compile_dir(folder, quiet=1)
    solve("hospital", "--days", 1)
    return Path(_SCRATCH.name)


def _pass(root: Path, name: str) -> float:
    env = os.environ | {"PYTHONPATH": str(root), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", ROOT / "benchmarks" / "passes.py", study(name)]
    return float(subprocess.run(command, env=env, capture_output=True, check=True).stdout)


def _row(work: str, unit: str, pairs: Sequence[tuple[float, float]], cut: int = 0) -> list[str]:
    def span(values: Sequence[float], digits: int) -> str:
        return " to ".join(dict.fromkeys(f"{pick(values):.{digits}f}" for pick in (min, max)))

    ratios, more = [old / new for old, new in pairs], "≥ " * bool(cut)
    before = f"{span([old for old, _ in pairs], 0)} {unit}" + f"; {cut} not proven" * bool(cut)
    return [work, before, f"{more}{geometric_mean(ratios):.1f}", span(ratios, 1)]


def _commands(work: str, names: Sequence[str], *flags: object, shared: bool = False) -> list[str]:
    pairs: list[tuple[Run, Run]] = []
    for name in names:
        old = measure("flows", "solve", study(name) if shared else name, *flags, root=_released())
        pairs.append((old, (solved if shared else built_in)(name, *flags)))
        if not pairs[-1][1].proven or pairs[-1][1].summary["lower_bound"] > old.summary["cost"]:
            raise AssertionError(f"{name}: the gap is open, or the bound is above 0.2's plan")
    seconds = [(old.seconds, new.seconds) for old, new in pairs]
    return _row(work, "s", seconds, sum(not old.proven for old, _ in pairs))


def release() -> str:
    passes = [(_pass(_released(), name), _pass(ROOT, name)) for name in BUILDINGS]
    print("Milliseconds for each month:", passes, flush=True)
    real = [f"market/{name}-real" for name in MARKET]
    return table(
        ["Work", "Release 0.2", "Times faster now", "Range"],
        _row("A month's LP in a pass, in one process", "ms", passes),
        _commands("The reference years, to 1%", BUILDINGS, *ONE_PER_CENT, shared=True),
        _commands("The built-in years, with no `--gap`", BUILDINGS),
        _commands("Their ten years, to 1%", BUILDINGS, *TEN_YEARS),
        _commands("A school's ten years, with no `--gap`", [SCHOOL], "--years", 10, shared=True),
        _commands("The real plants, to 1%", real, *REAL_FLAGS, shared=True),
    )
