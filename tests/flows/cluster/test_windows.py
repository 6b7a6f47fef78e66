"""Windows' ways, as far as Linux can act them out. `tests/locks.py` has its locked files."""

import errno
import io
import os
import signal
import sys
from contextlib import suppress

import psutil
import pytest

from flows.cli import main
from flows.store.groups import Store
from flows.terminal.console import answer
from tests.flows.harness import PATIENCE, is_alive, wait_until
from tests.support import ROOT
from twolevel import InputError, Plan
from twolevel.output import check_writable

#: For every Python process: there is no signal mask, and SIGQUIT plays Ctrl-Break.
SIGNALS = """
import signal, sys
del signal.pthread_sigmask
signal.SIGBREAK = signal.SIGQUIT
if "resource_tracker" in sys.orig_argv[-1]:  # Windows has none
    signal.signal(signal.SIGBREAK, signal.SIG_IGN)
"""
WITH_NO_FORK_SERVER = """
import contextlib, sys, flows.cli, flows.cluster.local.processes
flows.cluster.local.processes.head_start = lambda: contextlib.nullcontext("spawn")
sys.exit(flows.cli.main())
"""
ENDLESS = "solve", "retail", "--days", 7, "--method", "full", "--per-unit", "--gap", 0


@pytest.fixture
def solving(hosts, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(SIGNALS)
    env = {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}", "PYTHONIOENCODING": "cp437"}
    flags = "--workers", 1, "--out", tmp_path / "Łódź"
    return hosts.start(sys.executable, "-c", WITH_NO_FORK_SERVER, *ENDLESS, *flags, env=env)


def wait_for_child(run, argument, library):
    def is_there():
        assert run.process.poll() is None, run.output
        with suppress(psutil.Error):
            children = (child for child in run.family() if argument in child.cmdline())
            return any(library in part.path for child in children for part in child.memory_maps())

    wait_until(is_there)


def test_keys_that_reach_every_process_give_the_best_plan(solving, tmp_path):
    wait_for_child(solving, "twolevel.method.solver.isolated", "highspy")
    family = solving.prints("cost").family()
    solving.signal_group(signal.SIGINT)
    solving.signal_group(signal.SIGQUIT)  # so soon after, it is the same request
    assert solving.process.wait(PATIENCE) == 0
    output = (tmp_path / "host0.log").read_text("cp437")
    assert "\\u0141ód\\u017a" in output
    assert not any(word in output for word in ("Traceback", "crashed"))
    plan = Plan.load(tmp_path / "Łódź")
    assert "resume" not in [stage.name for stage in plan.stages]  # no worker died
    wait_until(lambda: not any(map(is_alive, family)))


def test_ctrl_c_while_a_worker_starts_is_quiet(solving):
    wait_for_child(solving, "--multiprocessing-fork", "numpy")
    solving.signal_group(signal.SIGINT)
    assert solving.ends_with(130).splitlines()[-1] == "twolevel: interrupted"


def test_a_closed_pipe_is_no_error(tmp_path, monkeypatch):
    class Closed(io.TextIOWrapper):
        def write(self, _):
            raise OSError(errno.EINVAL, "Invalid argument")

    with Closed((tmp_path / "pipe").open("wb")) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        answer("a long list")


@pytest.mark.parametrize(("name", "typed"), [("a\\b.toml", "a\\b.toml"), ("a b", '"a b"')])
def test_a_command_to_copy_is_quoted_for_cmd(tmp_path, monkeypatch, capsys, name, typed):
    monkeypatch.chdir(tmp_path)
    main(["init", "first.toml"])  # so that no module is imported under the wrong platform
    monkeypatch.setattr(sys, "platform", "win32")
    main(["init", name])
    assert f"twolevel solve {typed} --out" in capsys.readouterr().out


def test_a_name_that_the_file_system_refuses_is_found_before_the_solve(tmp_path):
    with pytest.raises(InputError, match="cannot write to"):
        check_writable(tmp_path / "new" / ("x" * 300))
    assert not list(tmp_path.iterdir())


def test_a_drive_is_no_protocol():
    assert Store.at("C://plans/store").is_folder
