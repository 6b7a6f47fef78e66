"""A large MILP runs in a child process, and what it found outlives it."""

import os
import signal
import threading

import numpy as np
import psutil
import pytest

from twolevel import load_study
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.study.instance import read_instance
from twolevel.method.budget import Budget
from twolevel.method.compile.compiler import compile_model
from twolevel.method.solver.highs import Limits
from twolevel.method.solver.isolated import solve_milp


@pytest.fixture(scope="module")
def program():
    study = load_study("retail", {"site.days": 14})
    return compile_model(declare(read_instance(study), per_unit=True)).program


def solvers():
    children = psutil.Process().children()
    return [
        c
        for c in children
        if c.status() != "zombie" and "twolevel.method.solver.isolated" in c.cmdline()
    ]


@pytest.mark.parametrize("fault", [signal.SIGSEGV, signal.SIGSTOP], ids=["crash", "hang"])
def test_the_best_point_survives_a_solver_that_crashes_or_hangs(program, fault):
    stop, points = threading.Event(), []

    def on_progress(result):
        if result.x is not None and not points:
            points.append(result.x)
            (child,) = solvers()
            os.kill(child.pid, fault)
            if fault == signal.SIGSTOP:
                stop.set()

    result = solve_milp(program, Limits(), Budget(120, stop.is_set), report=on_progress)
    assert program.accepts(result.x)
    assert result.bound < program.objective(result.x) <= program.objective(points[0])
    assert result.bound < np.inf
    assert not solvers()


def test_a_killed_solver_is_out_of_memory_once_its_points_are_reported(program):
    points = []

    def on_progress(result):
        if result.x is not None and not points:
            points.append(result.x)
            solvers()[0].kill()

    with pytest.raises(MemoryError):
        solve_milp(program, Limits(), Budget(120), report=on_progress)
    assert program.accepts(points[0])
    assert not solvers()


class TooLarge(Limits):
    def __reduce__(self):
        return bytearray, (2**62,)


def test_a_job_too_large_for_the_child_leaves_no_traceback(program, capfd):
    with pytest.raises(MemoryError):
        solve_milp(program, TooLarge(), Budget(120))
    assert not capfd.readouterr().err
