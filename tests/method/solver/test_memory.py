"""Wherever an allocation fails within HiGHS, the caller gets a `MemoryError`."""

import subprocess
import sys

import pytest

from tests.support import ROOT

SQUEEZED = """
import resource, psutil
from twolevel import load_study
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.study.instance import read_instance
from twolevel.method.budget import Budget
from twolevel.method.compile.compiler import compile_model
from twolevel.method.solver.highs import LinearProgram

program = compile_model(declare(read_instance(load_study("retail", {"site.days": 365})))).program
lp = LinearProgram(program, Budget())
_, most = resource.getrlimit(resource.RLIMIT_AS)
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 10 * 2**20, most))
try:
    lp.solve()
except Exception as error:
    print(type(error).__name__)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_highs_out_of_memory_is_no_failure_to_be_retried():
    run = subprocess.run([sys.executable, "-c", SQUEEZED], cwd=ROOT, capture_output=True, text=True)
    assert run.stdout.split()[-1:] == ["MemoryError"], run.stderr
