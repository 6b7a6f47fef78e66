"""A run that ends before its method does keeps its plan, says so, and goes on the next time."""

import signal
import time
from contextlib import contextmanager

import pytest

import flows
from flows.store.groups import Store
from tests.flows.harness import rows_in, wait_until
from tests.support import ROOT
from twolevel import Plan, load_study
from twolevel.method import methods
from twolevel.method.refine.search import polish

#: Too large to go to HiGHS whole.
STUDY = load_study("restaurant", {"site.days": 6})
#: In a process with this, a search waits to be stopped once it has proven its gap.
HELD_AT_THE_GAP = """
import pathlib, time
from twolevel.method import methods

def wait(search, aim):
    pathlib.Path("proven").touch()
    while True:
        search.runtime.budget.check()
        time.sleep(0.02)

methods.polish = wait
"""


@contextmanager
def after_the_gap(client, step):
    """The workers take this step in place of going on to the aim."""
    client.run(lambda: setattr(methods, "polish", step))
    try:
        yield
    finally:
        client.run(lambda: setattr(methods, "polish", polish))


def is_finished(store):
    (entry,) = (entry for entry in Store.at(store).entries() if entry.kind == "checkpoints")
    return entry.attributes["finished"]


def assert_goes_on(plan):
    assert [stage.name for stage in plan.stages][-2:] == ["resume", "refine"]
    assert not [note for note in plan.record.notes if "stopped" in note or "early" in note]


def test_a_time_limit_between_the_gap_and_the_aim(client, tmp_path):
    def use_up_the_time(search, _):
        search.runtime.budget._deadline = time.monotonic()
        search.runtime.budget.check()

    with after_the_gap(client, use_up_the_time):
        first = flows.solve(STUDY, client, store=tmp_path, time_limit=1000)
    assert first.status == "within_gap"
    assert not is_finished(tmp_path)
    assert "stopped before its search ended" in first.record.notes[-1]
    assert_goes_on(flows.solve(STUDY, client, store=tmp_path))
    assert is_finished(tmp_path)


@pytest.mark.parametrize("command", ["solve", "sweep"])
def test_ctrl_c_between_the_gap_and_the_aim(hosts, client, tmp_path, command):
    (tmp_path / "sitecustomize.py").write_text(HELD_AT_THE_GAP)
    (file := tmp_path / "sweep.toml").write_text('[sweep]\nstudies = ["restaurant"]\ndays = [6]')
    what = [file] if command == "sweep" else ["restaurant", "--days", 6]
    out, env = tmp_path / "out", {"PYTHONPATH": f"{ROOT}:{tmp_path}"}
    run = hosts.twolevel(command, *what, "--out", out, "--workers", 1, env=env)
    wait_until((run.folder / "proven").exists)
    run.signal_group(signal.SIGINT)
    if command == "solve":
        run.ends_with(0)
        assert_goes_on(flows.solve(STUDY, client, store=out / "store"))
    else:
        run.ends_with(130)
        assert [row["status"] for row in rows_in(out)] == ["interrupted"]
        table = flows.sweep(file, client, out=out)
        assert [*table.status] == ["within_gap"]
        assert_goes_on(Plan.load(out / table.folder[0]))
