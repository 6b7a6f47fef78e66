"""The kernel where it cannot keep its machine code, and on a CPU with no wide vectors."""

import json
import os
import shutil
import subprocess
import sys

from tests.support import ROOT

SOLVE = """
import numpy as np
from scipy import sparse
from twolevel.method.solver.interior import kernel, mehrotra
from twolevel.method.solver.program import Program

cost, upper = np.array([1.0, 4]), np.array([3, np.inf])
rows = sparse.csr_array(np.ones((1, 2))), np.array([5.0]), np.array([np.inf])
lp = kernel.prepare(Program(cost, 0 * cost, upper, cost < 0, *rows), np.arange(2), 1e-8)
was_compiled = kernel.is_compiled()
bound, stats = kernel.solve_vector([lp])[0].bound, mehrotra.iterate.stats
print(round(bound, 5), stats.cache_path, sum(stats.cache_hits.values()), was_compiled)
"""


def solved(folder, **variables):
    own = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA")}
    command, env = [sys.executable, "-W", "error", "-c", SOLVE], own | variables
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert done.stderr == ""
    return done.stdout.split()


def test_it_runs_with_no_folder_to_write_to_and_on_the_plainest_cpu(tmp_path):
    """A file in the place of a folder stops even the superuser."""
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "twolevel", tmp_path / "twolevel", ignore=ignored)
    (blocked := tmp_path / "twolevel/method/solver/interior/__pycache__").touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(blocked))
    assert solved(tmp_path, NUMBA_CPU_NAME="generic", **homes) == ["11.0", "None", "0", "False"]


def test_a_new_process_finds_it_compiled():
    bound, _, *found = solved(
        ROOT, **{k: v for k, v in os.environ.items() if k.startswith("NUMBA")}
    )
    assert (bound, found) == ("11.0", ["1", "True"])


def test_a_first_run_compiles_before_its_time_limit_and_a_damaged_cache_is_made_again(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    flags = "--days", "20", "--gap", "0.05", "--time-limit", "600", "--out", str(tmp_path)
    command = [sys.executable, "-m", "flows", "solve", "retail", *flags]
    said = subprocess.run(command, env=os.environ | cache, capture_output=True, text=True).stdout
    assert "Compiling the LP solver" in said
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["effort"]["interior_lps"] and summary["status"] == "within_gap"
    files = list(tmp_path.glob("cache/*/*.nb?"))
    assert any(file.name.startswith("separation") for file in files)
    for file in files:
        if file.name.startswith("certificate"):
            file.write_bytes(file.read_bytes()[:100])
    bound, _, *found = solved(ROOT, **cache)
    assert (bound, found) == ("11.0", ["1", "True"])
