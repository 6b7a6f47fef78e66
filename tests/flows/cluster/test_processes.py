"""Child processes run none of the current folder's files, and a kill leaves no folder behind."""

import os
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest

from flows.cluster.connection import connect
from flows.cluster.local.dashboard import OnDemand
from tests.flows.harness import COMMAND, PATIENCE, is_alive, wait_until
from tests.support import ROOT
from twolevel.output import replace_files

SCRIPT = Path(sysconfig.get_path("scripts"), "twolevel")
#: It has enough integer columns for HiGHS to get a process of its own.
LARGE_MILP = "solve", "retail", "--days", 3, "--method", "full", "--per-unit", "--gap", 0.9
WRITER = """
import os, signal, sys
from twolevel.output import replace_files

def replace(source, target, call=os.replace):
    if source != target and sys.argv[1] in (f"{source.parent.name}/{source.name}", source.name):
        print("stuck", flush=True)
        signal.pause()
    call(source, target)

os.replace = replace
replace_files(".", {"a": b"new", "b": b"new"})
"""
AS_IN_PYTHON_3_14 = """
import multiprocessing.context as contexts

contexts._default_context._default_context = contexts.ForkServerContext()
"""
CRASHING_ONCE = """
import flows
from flows.cluster.connection import connect
from tests.flows.models import crash_once, pumps

with connect(workers=1) as client:
    flows.solve_model(pumps(before=lambda: crash_once("crashed")), client)
"""


def trapped(folder, *names):
    """Python files that end whichever process runs them, and say so."""
    folder.mkdir()
    for name in names:
        (folder / f"{name}.py").write_text(
            f"import os\nprint('ran {name}', flush=True)\nos.abort()"
        )
    return folder


def run_untrapped(hosts, *command, folder):
    run = hosts.start(*command, folder=folder)
    wait_until(lambda: run.process.poll() is not None or "ran " in run.output)
    assert "ran " not in run.output
    return run.ends_with(0)


def test_the_command_imports_nothing_from_the_current_folder(hosts, tmp_path):
    folder = trapped(tmp_path / "work", "random", "flows", "twolevel", "multiprocessing", "highspy")
    run_untrapped(hosts, SCRIPT, *LARGE_MILP, "--workers", 1, "--out", "out", folder=folder)


def test_nor_does_the_module_once_python_has_found_it(hosts, tmp_path):
    run_untrapped(hosts, *COMMAND, "init", folder=trapped(tmp_path / "work", "argparse"))


def test_workers_import_from_a_scripts_folder_and_not_from_the_current_one(hosts, tmp_path):
    (tmp_path / "beside.py").write_text(
        "import os\ndef check():\n    assert 'PYTHONSAFEPATH' not in os.environ\n"
    )
    (script := tmp_path / "script.py").write_text(
        "import beside, flows\n"
        "from flows.cluster.connection import connect\n"
        "from tests.flows.models import pumps\n"
        "with connect(workers=1) as client:\n"
        "    print('cost', flows.solve_model(pumps(before=beside.check), client).objective)\n"
    )
    folder = trapped(tmp_path / "work", "random", "flows", "beside", "multiprocessing")
    assert "cost 450" in run_untrapped(hosts, sys.executable, script, folder=folder)


def test_a_killed_run_leaves_no_temporary_folder(hosts, tmp_path):
    (temporary := tmp_path / "t").mkdir()
    flags = "--days", 60, "--gap", 0, "--workers", 1, "--out", "out"
    env = dict.fromkeys(["TMPDIR", "DASK_TEMPORARY_DIRECTORY"], str(temporary))
    run = hosts.twolevel("solve", "restaurant", *flags, env=env).prints("Dashboard")
    family = run.family()
    assert list(temporary.glob("twolevel-*"))
    run.kill()
    wait_until(lambda: not any(map(is_alive, family)))
    assert not list(temporary.iterdir())


@pytest.mark.parametrize(
    "command",
    [
        (*COMMAND, "solve", "retail", "--days", "1", "--workers", "1", "--out", "out"),
        (sys.executable, "-c", CRASHING_ONCE),
    ],
    ids=["the fork server", "a killed worker"],
)
def test_no_semaphore_is_leaked_where_fork_is_not_the_default(tmp_path, command):
    (tmp_path / "sitecustomize.py").write_text(AS_IN_PYTHON_3_14)
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(tmp_path)])}
    run = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, timeout=PATIENCE)
    assert (run.returncode, run.stderr) == (0, b"")


def stuck_writer(hosts, folder, moving):
    folder.mkdir()
    for name in "ab":
        (folder / name).write_text("old")
    return hosts.start(sys.executable, "-c", WRITER, moving, folder=folder).prints("stuck")


def texts_in(folder):
    return {path.name: path.is_file() and path.read_text() for path in folder.iterdir()}


@pytest.mark.parametrize(("moving", "kept"), [("b", "old"), ("ready/b", "new")])
def test_a_kill_between_two_files_leaves_one_whole_set(hosts, tmp_path, moving, kept):
    run = stuck_writer(hosts, out := tmp_path / "out", moving)
    family = run.family()
    run.kill()
    wait_until(lambda: not any(map(is_alive, family)))
    assert texts_in(out) == {"a": kept, "b": kept}


def test_the_next_writer_clears_up_after_the_dead_and_not_the_living(hosts, tmp_path):
    run = stuck_writer(hosts, out := tmp_path / "out", "b")
    replace_files(out, {"c": b"other"})
    assert list(out.glob(".writing-*"))
    for process in reversed(run.family()):
        process.send_signal(signal.SIGKILL)
    run.process.wait()
    replace_files(out, {"c": b"other"})
    assert texts_in(out) == {"a": "old", "b": "old", "c": "other"}


def test_the_dashboard_answers_although_it_is_loaded_only_on_demand():
    with connect(workers=1) as client:
        assert client.dashboard_link.startswith("http://127.0.0.1:")
        assert [type(app) for app in client.cluster.scheduler.http_application.applications] == [
            OnDemand
        ]
        for link in (client.dashboard_link.removesuffix("status"), client.dashboard_link):
            with build_opener(ProxyHandler({})).open(link, timeout=60) as page:
                assert page.url == client.dashboard_link and b"Bokeh" in page.read()
