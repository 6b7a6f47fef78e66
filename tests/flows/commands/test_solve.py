"""`twolevel solve` as a whole process, on its own local workers."""

import shutil
import signal
import sys

import numpy as np
import psutil
import pytest

import flows
from tests.flows.harness import files_in, has_stored_plan, is_alive, summary_in, wait_until
from twolevel import Plan, load_study

#: It has a plan within a second or two, and would need hours to prove that it is the best.
ENDLESS = "solve", "restaurant", "--days", 60, "--gap", 0, "--workers", 2


def test_one_worker_gives_the_plan_that_two_give(hosts, tmp_path, client):
    out, report = tmp_path / "a [b] *", tmp_path / "dask*.html"
    flags = "--days", 33, "--workers", 1, "--out", out, "--performance-report", report
    output = hosts.twolevel("solve", "restaurant", *flags).ends_with(0)
    assert "Dashboard: http://127.0.0.1:" in output
    assert "refine-block-cut" in report.read_text()

    alone, two = Plan.load(out), flows.solve(load_study("restaurant", {"site.days": 33}), client)
    assert alone.status == "within_gap"
    assert (alone.design, alone.lower_bound) == (two.design, two.lower_bound)
    np.testing.assert_equal(alone.schedule.columns(), two.schedule.columns())

    listed = hosts.twolevel("store", "list", out / "store").ends_with(0).splitlines()
    assert [line.split()[0] for line in listed] == ["pool", "checkpoint", "2"]


@pytest.fixture(scope="module")
def earlier(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("earlier")
    flows.solve(load_study("retail", {"site.days": 2}), client, gap=0.01).save(folder)
    return folder


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (["missing.toml"], 2, "missing.toml"),
        (["restaurant", "--gap", "2"], 2, "gap"),
        (["restaurant", "--workers", "100000"], 2, "too many"),
        (["restaurant", "--days", "2", "--store", "nosuch://a:hunter2@b/c"], 2, "nosuch://***@b"),
    ],
)
def test_a_failure_leaves_an_earlier_result_whole(hosts, tmp_path, earlier, flags, status, message):
    shutil.copytree(earlier, out := tmp_path / "out")
    before = files_in(out)
    output = hosts.twolevel("solve", *flags, "--out", out).ends_with(status)
    assert message in output
    assert "hunter2" not in output
    assert before.items() <= files_in(out).items()


def test_a_limit_that_ends_before_the_workers_start_still_gives_a_plan(hosts, tmp_path):
    output = hosts.twolevel(*ENDLESS, "--time-limit", 0.01, "--out", tmp_path).ends_with(0)
    assert "time ran out" in output
    assert Plan.load(tmp_path).status == "feasible"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_the_group_gives_the_best_plan(hosts, tmp_path, number):
    run = hosts.twolevel(*ENDLESS, "--out", tmp_path / "out").prints("gap")
    family = run.family()
    run.signal_group(number)
    run.ends_with(0)
    plan = Plan.load(tmp_path / "out")
    assert plan.status == "feasible"
    assert 0 < plan.gap < 1
    wait_until(lambda: not any(map(is_alive, family)))


@pytest.mark.parametrize("processes", [3, 4], ids=["while importing", "while workers start"])
def test_ctrl_c_during_start_up_is_quiet(hosts, tmp_path, processes):
    run = hosts.twolevel(*ENDLESS, "--out", tmp_path / "out")
    wait_until(lambda: len(run.family()) >= processes)
    family = run.family()
    run.signal_group(signal.SIGINT)
    assert run.ends_with(130).splitlines()[-1] == "twolevel: interrupted"
    wait_until(lambda: not any(map(is_alive, family)))


def test_after_kill_9_nothing_runs_on_and_the_next_run_resumes(hosts, tmp_path):
    out = tmp_path / "out"
    run = hosts.twolevel(*ENDLESS, "--out", out).prints("gap")
    family = run.family()
    listeners = [
        connection.laddr.ip
        for process in family[:5]
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    ]
    assert len(listeners) >= 4
    assert set(listeners) == {"127.0.0.1"}

    wait_until(lambda: has_stored_plan(out))
    run.process.kill()
    wait_until(lambda: not any(map(is_alive, family)))

    again = hosts.twolevel(*ENDLESS, "--out", out).prints("gap")
    again.signal_group(signal.SIGINT)
    again.ends_with(0)
    stages = [stage["name"] for stage in summary_in(out)["stages"]]
    assert stages.count("windows") == stages.count("resume") == 1
    assert summary_in(out)["iterates"]


def test_a_script_needs_no_main_guard_even_if_a_worker_restarts(hosts, tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import flows\n"
        "from tests.flows.models import crash_once, pumps\n"
        "print('began', flush=True)\n"
        f"model = pumps(before=lambda: crash_once({str(tmp_path / 'crashed')!r}))\n"
        "from flows.cluster.connection import connect\n"
        "with connect(workers=1) as client:\n"
        "    print('cost', flows.solve_model(model, client).objective)\n"
    )
    output = hosts.start(sys.executable, script).ends_with(0)
    assert (tmp_path / "crashed").exists()
    assert output.count("began") == output.count("cost 450.0") == 1
