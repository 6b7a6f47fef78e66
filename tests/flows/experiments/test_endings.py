"""A run that ends before its method does keeps its plan, says so, and goes on the next time."""

import signal
import time
from contextlib import contextmanager

import pytest
from distributed import Client

import flows
import twolevel.plan
from flows.cli import main
from flows.store.groups import Store
from tests.flows.harness import rows_in, wait_until
from tests.flows.models import crash, exhaust_memory, pumps
from tests.support import ROOT
from twolevel import NoPlanError, Plan, load_study
from twolevel.method import methods

#: Too large to go to HiGHS whole.
STUDY = load_study("restaurant", {"site.days": 6})
#: In a process with this, a search waits to be stopped once it has proven its gap.
HELD_AT_THE_GAP = """
import pathlib, time
from twolevel.method import methods

def wait(search, aim):
    pathlib.Path("proven").touch()
    while True:
        search.books.runtime.budget.check()
        time.sleep(0.02)

methods._polish = wait
"""


@contextmanager
def replaced(client, module, name, stand_in):
    """On the workers only."""
    client.run(lambda: vars(module).update({f"real_{name}": vars(module)[name], name: stand_in}))
    try:
        yield
    finally:
        client.run(lambda: setattr(module, name, vars(module).pop(f"real_{name}")))


def after_the_gap(client, step):
    """The workers take this step in place of going on to the aim."""
    return replaced(client, methods, "_polish", step)


def is_finished(store):
    (entry,) = (entry for entry in Store.at(store).entries() if entry.kind == "checkpoints")
    return entry.attributes["finished"]


def assert_goes_on(plan):
    assert [stage.name for stage in plan.stages][-2:] == ["resume", "refine"]
    assert not [note for note in plan.record.notes if "stopped" in note or "early" in note]


def test_a_time_limit_between_the_gap_and_the_aim(client, tmp_path):
    def use_up_the_time(search, _):
        search.books.runtime.budget._deadline = time.monotonic()
        search.books.runtime.budget.check()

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


@pytest.mark.parametrize(
    "step",
    [exhaust_memory, lambda search, _: search.books.runtime.map(exhaust_memory, [None])],
    ids=["in the search", "in a job"],
)
def test_a_plan_outlives_the_memory_even_with_no_store(client, step):
    with after_the_gap(client, step):
        plan = flows.solve(STUDY, client)
    assert plan.status == "within_gap"
    assert "ended early, as memory ran out" in plan.record.notes[-1]


def test_a_plan_outlives_a_job_that_kills_its_worker(hosts):
    address = hosts.scheduler(prefix=("env", "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES=0"))
    hosts.workers(address, 2)

    def kill_the_other(search, _):
        (other,) = search.books.runtime.client.nthreads().keys() - {
            search.books.runtime.client.leader
        }
        search.books.runtime.client.submit(crash, workers=other).result()

    with Client(address, set_as_default=False) as client:
        client.run(lambda dask_worker: setattr(dask_worker.client, "leader", dask_worker.address))
        client.run(lambda: setattr(methods, "_polish", kill_the_other))
        plan = flows.solve(STUDY, client)
    assert plan.status == "within_gap"
    assert "kept dying" in plan.record.notes[-1]


def test_a_sweep_goes_on_with_an_experiment_that_ran_out_of_memory(client, tmp_path):
    models = {"study": STUDY, "huge": pumps(before=exhaust_memory)}
    with after_the_gap(client, exhaust_memory):
        table = flows.sweep(models, client, out=tmp_path)
    assert [*table.status] == ["interrupted", "failed"]
    assert all("memory ran out" in reason for reason in table.reason)
    assert Plan.load(tmp_path / table.folder[0]).status == "within_gap"
    again = flows.sweep({"study": STUDY}, client, out=tmp_path)
    assert_goes_on(Plan.load(tmp_path / again.folder[0]))


def test_an_audit_that_runs_out_of_memory_is_done_again_by_the_client(client, tmp_path):
    with replaced(client, twolevel.plan, "plan_from", exhaust_memory):
        plan = flows.solve(STUDY, client, store=tmp_path / "store")
        table = flows.sweep({"study": STUDY}, client, out=tmp_path)
    assert plan.status == "within_gap"
    assert "memory ran out" in plan.record.notes[-1]
    assert (table.status[0], table.cost[0]) == ("interrupted", pytest.approx(plan.cost))


def test_with_no_plan_it_is_a_clear_error(client):
    with pytest.raises(NoPlanError, match="no plan, as memory ran out: use more memory"):
        flows.solve_model(pumps(before=exhaust_memory), client)


def test_a_command_that_runs_out_of_memory_itself_says_so(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr("flows.commands.init.run", exhaust_memory)
    assert main(["init", str(tmp_path / "study.toml")]) == 4
    assert "twolevel: memory ran out" in capsys.readouterr().err
