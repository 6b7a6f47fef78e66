"""A cluster that stalls, fails or has yet to grow: the run says so, and keeps its best plan."""

import logging
import os
import signal
import threading
import time
from contextlib import contextmanager, suppress
from functools import partial

import pytest
from distributed import Client, LocalCluster, WorkerPlugin

import flows
from tests.flows.harness import (
    OWN_FOLDER,
    Hosts,
    has_stored_plan,
    in_time,
    rows_in,
    summary_in,
    wait_until,
)
from tests.flows.models import crash, meet, pumps, wait_for
from twolevel import NoPlanError, Plan, load_study

#: Both are the same solve, which would need hours to prove that its plan is the best.
SOLVE = "solve", "restaurant", "--days", 60, "--gap", 0, "--out", "out"
SWEEP = '[sweep]\nstudies = ["restaurant"]\ndays = [60]\nsettings.gap = 0\n'


@pytest.fixture(scope="module")
def store(tmp_path_factory, client):
    """It has a checkpoint of that solve."""
    folder, study = tmp_path_factory.mktemp("kept"), load_study("restaurant", {"site.days": 60})
    for seconds in (3, 6, 12, 24, 48):
        with suppress(NoPlanError):
            flows.solve(study, client, store=folder / "store", gap=0, time_limit=seconds)
        if has_stored_plan(folder):
            return folder / "store"
    pytest.fail("no plan was stored")


def under_way(hosts, tmp_path, store, *flags):
    """A scheduler's address, and a solve and a sweep that have begun on its one worker."""
    address = hosts.scheduler()
    hosts.workers(address, 1)
    (file := tmp_path / "sweep.toml").write_text(SWEEP)
    place = "--scheduler", address, "--store", store
    sweep = hosts.twolevel("sweep", file, "--out", "out", *place)
    solve = hosts.twolevel(*SOLVE, *place, *flags)
    with Client(address, set_as_default=False) as client:
        wait_until(lambda: len({news["run"] for _, news in client.get_events("twolevel")}) == 2)
    return address, solve, sweep


def assert_plans_were_kept(solve, sweep, why):
    (row,) = rows_in(sweep.folder / "out")
    assert row["status"] == "interrupted"
    assert why in row["reason"]
    assert not (sweep.folder / "out" / row["folder"] / "experiment.json").exists()
    for folder in (solve.folder / "out", sweep.folder / "out" / row["folder"]):
        plan = Plan.load(folder)
        assert "resume" in [stage.name for stage in plan.stages]
        assert any(why in note for note in plan.record.notes)


def fail_on(address, request, naming="", how=signal.SIGKILL):
    """The scheduler will fail with this request in its hands, before the client can know."""

    def arm(dask_scheduler):
        handle = dask_scheduler.handlers[request]

        def fail_or_handle(**message):
            return os.kill(os.getpid(), how) if naming in str(message) else handle(**message)

        dask_scheduler.handlers[request] = fail_or_handle

    with Client(address, set_as_default=False) as client:
        client.run_on_scheduler(arm)


def test_ctrl_c_when_all_workers_are_gone(hosts, tmp_path, store):
    _, solve, sweep = under_way(hosts, tmp_path, store)
    hosts.started[1].kill()
    for run in (solve, sweep):
        run.prints("Waiting for a worker to join.").signal_group(signal.SIGINT)
    solve.ends_with(0)
    sweep.ends_with(130)
    assert_plans_were_kept(solve, sweep, "stopped while it waited for a worker to join")


def test_the_time_limit_holds_when_the_scheduler_is_frozen(hosts, store):
    address = hosts.scheduler()
    hosts.workers(address, 1)
    fail_on(address, "get_task_stream", how=signal.SIGSTOP)
    flags = "--scheduler", address, "--store", store, "--performance-report", "dask.html"
    solve = hosts.twolevel(*SOLVE, *flags, "--time-limit", 5)
    assert "time ran out" in solve.ends_with(0)
    assert "resume" in [stage.name for stage in Plan.load(solve.folder / "out").stages]


def test_a_scheduler_that_is_lost_as_it_hears_of_ctrl_c(hosts, tmp_path, store):
    address, solve, sweep = under_way(hosts, tmp_path, store, "--performance-report", "dask.html")
    fail_on(address, "event_set", naming="stop")
    solve.signal_group(signal.SIGINT)
    assert "dask.html was not written" in solve.ends_with(0)
    assert "run the same command again" in sweep.ends_with(4)
    assert_plans_were_kept(solve, sweep, "the scheduler was lost")


def test_a_scheduler_that_is_lost_as_it_draws_its_report(hosts):
    address = hosts.scheduler()
    hosts.workers(address, 1)
    fail_on(address, "performance_report")
    flags = "--scheduler", address, "--performance-report", "dask.html"
    solve = hosts.twolevel(*SOLVE, *flags, "--time-limit", 0.01)
    assert "dask.html was not written" in solve.ends_with(0)
    assert Plan.load(solve.folder / "out").status == "feasible"


@pytest.fixture(scope="module")
def lone(tmp_path_factory):
    """A client, its scheduler, and that one's only worker."""
    with Hosts(tmp_path_factory.mktemp("lone")) as hosts:
        address = hosts.scheduler()
        hosts.workers(address, 1)
        with Client(address, set_as_default=False) as client:
            yield client, *hosts.started


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr("flows.cluster.watch._QUIET_SECONDS", 0.1)


@contextmanager
def until_warned(words, relieve=lambda: None):
    """A warning must name the trouble, which is then relieved."""
    heard = []

    def hear(record):
        if words in record.getMessage() and record.levelno == logging.WARNING:
            heard.append(record)
            relieve()
        return True

    logging.getLogger("twolevel").addFilter(hear)
    try:
        yield
    finally:
        logging.getLogger("twolevel").removeFilter(hear)
        relieve()
    assert heard


def test_a_paused_worker_is_named(impatient, lone):
    def pause_at(share, dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = share

    client, *_ = lone
    client.run(pause_at, 1e-9)
    wait_until(lambda: "paused" in str(client.scheduler_info()["workers"]))
    with until_warned("short of memory", lambda: client.run(pause_at, 0.8)):
        assert in_time(flows.solve_model, pumps(), client).objective == 450


def test_a_frozen_worker_is_named(impatient, lone):
    client, _, worker = lone
    (address,) = client.nthreads()
    worker.signal_group(signal.SIGSTOP)
    thaw = partial(worker.signal_group, signal.SIGCONT)
    with until_warned(f"{address}, which does not answer", thaw):
        assert in_time(flows.solve_model, pumps(), client).objective == 450


def test_a_frozen_scheduler_is_named_and_an_experiment_keeps_its_limit(impatient, lone, tmp_path):
    client, scheduler, _ = lone

    def freeze(pid=scheduler.process.pid):
        time.sleep(0.5)  # for the news that it has begun
        os.kill(pid, signal.SIGSTOP)

    try:
        with until_warned("Waiting for the scheduler, which does not answer."):
            models = {"pumps": pumps(before=freeze)}
            table = in_time(flows.sweep, models, client, out=tmp_path, time_limit=3)
    finally:
        scheduler.signal_group(signal.SIGCONT)
    assert "time ran out while it waited for the scheduler" in table.reason[0]


def test_other_work_is_named(impatient, lone, tmp_path):
    client, *_ = lone
    other = client.submit(wait_for, tmp_path / "go")
    wait_until(lambda: any(client.processing().values()))
    with until_warned("other work fills the cluster", (tmp_path / "go").touch):
        assert [*in_time(flows.sweep, {"pumps": pumps()}, client, out=tmp_path).cost] == [450]
    other.result()


def test_an_own_model_is_built_in_the_client_only_for_a_checkpoint(client, tmp_path):
    store, built = tmp_path / "store", tmp_path / "built"
    model = pumps(before=built.touch)
    with pytest.raises(NoPlanError, match="time ran out"):
        flows.solve_model(model, client, store=store, time_limit=1e-9)
    assert not built.exists()
    flows.solve_model(model, client, store=store)
    assert flows.solve_model(model, client, store=store, time_limit=1e-9).objective == 450


class Trap(WorkerPlugin):
    """Kills every worker that starts a task."""

    def transition(self, key, start, finish, **_):
        if finish == "executing":
            crash()


def test_workers_that_keep_dying_leave_the_simple_plan(hosts):
    address = hosts.scheduler(prefix=("env", "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES=0"))
    hosts.workers(address, 1)
    with Client(address, set_as_default=False) as client:
        client.register_plugin(Trap())
        plan = in_time(flows.solve, load_study("retail", {"site.days": 3}), client)
    assert plan.status == "feasible"
    assert any("kept dying" in note for note in plan.record.notes)


@pytest.fixture(scope="module")
def adaptive(tmp_path_factory):
    """It has no workers until tasks wait, and retires each as soon as it is idle."""
    with LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path_factory.mktemp("adaptive"),
        silence_logs=logging.CRITICAL,
    ) as cluster:
        cluster.adapt(minimum=0, maximum=2, interval="200ms", wait_count=2)
        yield cluster


def test_an_adaptive_cluster_grows_for_a_sweep_and_shrinks_after_it(adaptive, tmp_path):
    """Each experiment waits for the other, so one worker would never finish."""
    one, other = tmp_path / "one", tmp_path / "other"
    models = {
        "one": pumps(25, before=partial(meet, one, other)),
        "other": pumps(35, before=partial(meet, other, one)),
    }
    with Client(adaptive, set_as_default=False) as client:
        assert [*in_time(flows.sweep, models, client, out=tmp_path / "out").cost] == [450, 600]
        wait_until(lambda: not client.nthreads())


@pytest.mark.skipif(not OWN_FOLDER.exists(), reason="needs /proc")
def test_an_adaptive_cluster_is_checked_once_it_has_a_worker(adaptive, hosts):
    flags = "--days", 1, "--out", OWN_FOLDER / "out", "--scheduler", adaptive.scheduler_address
    solve = hosts.twolevel("solve", "restaurant", *flags)
    assert "The workers cannot see" in solve.ends_with(0)
    assert summary_in(solve.folder / "out")["status"] == "within_gap"


def test_ctrl_c_before_any_worker_came_spares_the_earlier_result(hosts):
    solve = hosts.twolevel(*SOLVE, "--scheduler", hosts.scheduler())
    solve.prints("Waiting for a worker to join.").signal_group(signal.SIGINT)
    solve.ends_with(130)
    assert not (solve.folder / "out").exists()


def test_progress_is_told_in_the_callers_thread_and_cannot_end_the_run(client, caplog, tmp_path):
    caplog.set_level(logging.WARNING)  # starting a cluster silences the handler
    threads = set()

    def progress(_):
        threads.add(threading.current_thread())
        (tmp_path / "told").touch()
        raise ValueError("no screen")

    model = pumps(before=partial(wait_for, tmp_path / "told"))
    assert flows.solve_model(model, client, progress=progress).objective == pytest.approx(450)
    assert threads == {threading.current_thread()}
    assert "no screen" in caplog.text
