"""`dask scheduler` and `dask worker` processes, each in a folder of its own."""

import sys
import sysconfig
import urllib.request
from pathlib import Path

import pytest
from distributed import Client, WorkerPlugin

import flows
from tests.flows.harness import (
    OWN_FOLDER,
    Hosts,
    files_in,
    free_port,
    has_stored_plan,
    rows_in,
    summary_in,
    wait_until,
)
from tests.flows.models import crash_once
from twolevel import InputError, Plan, load_study
from twolevel.method import methods

SECRET = "not-a-real-secret"
SHORT = "solve", "restaurant", "--days", 3
SWEEP = (
    '[sweep]\nstudies = ["restaurant", "office"]\ndays = [2, 3]\nmethods = ["coarse", "refined"]'
)
needs_proc = pytest.mark.skipif(not OWN_FOLDER.exists(), reason="needs /proc")


@pytest.fixture(scope="module")
def s3():
    """The environment that leads to a mock of S3, which has one bucket."""
    from moto.server import ThreadedMotoServer  # slow, and workers import this file for `Fuse`

    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    direct.open(urllib.request.Request(f"{endpoint}/plans", method="PUT")).close()
    yield {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ACCESS_KEY_ID": "testing",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "no_proxy": "127.0.0.1",
    }
    server.stop()


@pytest.fixture(scope="module")
def lone(tmp_path_factory, s3):
    """A scheduler's address, and its one worker, which has one thread."""
    with Hosts(tmp_path_factory.mktemp("lone")) as hosts:
        address = hosts.scheduler()
        yield address, *hosts.workers(address, 1, env=s3)


def test_a_solve_and_a_sweep_of_eight_through_s3_on_one_thread(hosts, tmp_path, lone, s3):
    address, worker = lone
    place = "--scheduler", address, "--store", "s3://plans/ours"
    hosts.twolevel(*SHORT, "--out", tmp_path / "one", *place, env=s3).ends_with(0)
    plan = Plan.load(tmp_path / "one")
    assert plan.status == "within_gap"

    (file := tmp_path / "sweep.toml").write_text(SWEEP)
    hosts.twolevel("sweep", file, "--out", tmp_path / "all", *place, env=s3).ends_with(0)
    rows = rows_in(tmp_path / "all")
    assert all(row["cost"] for row in rows)
    assert [row["status"] for row in rows[1::2]] == ["within_gap"] * 4
    assert summary_in(tmp_path / "all" / rows[3]["folder"])["stages"][-1]["name"] == "resume"

    listed = hosts.twolevel("store", "list", "s3://plans/ours", env=s3).ends_with(0)
    assert [listed.count(f"{kind}  ") for kind in ("pool", "checkpoint")] == [8, 8]
    assert "Removed 16" in hosts.twolevel("store", "clear", place[3], env=s3).ends_with(0)
    assert not files_in(worker.folder)
    written = b"".join(files_in(tmp_path).values()) + worker.output.encode()
    assert SECRET.encode() not in written


def test_a_missing_bucket_is_refused(hosts, lone, s3):
    flags = "--out", "out", "--scheduler", lone[0], "--store", "s3://absent/ours"
    assert "cannot use the store s3://absent" in hosts.twolevel(*SHORT, *flags, env=s3).ends_with(2)


@needs_proc
def test_a_folder_that_workers_cannot_see(hosts, lone):
    address, worker = lone
    flags = "--out", OWN_FOLDER / "out", "--scheduler", address
    by_default = hosts.twolevel(*SHORT, *flags)
    assert "The workers cannot see" in by_default.ends_with(0)
    assert Plan.load(by_default.folder / "out").status == "within_gap"
    assert not (by_default.folder / "out/store").exists()

    on_request = hosts.twolevel(*SHORT, *flags, "--store", OWN_FOLDER / "store")
    assert "every host mounts" in on_request.ends_with(2)
    assert not any(worker.folder.iterdir())


def test_a_killed_sweep_goes_on_without_repeating_itself(hosts, tmp_path, lone):
    (file := tmp_path / "sweep.toml").write_text(SWEEP.replace("[2, 3]", "[6, 7]"))
    command = "sweep", file, "--out", (out := tmp_path / "out"), "--scheduler", lone[0]
    hosts.twolevel(*command).prints("2/8").kill()
    finished = {path: path.stat().st_mtime_ns for path in out.glob("*/experiment.json")}
    assert 1 <= len(rows_in(out)) <= len(finished) < 8

    with Client(lone[0], set_as_default=False) as client:
        wait_until(lambda: not any(client.processing().values()))
        earlier = {event["run"] for _, event in client.get_events("twolevel")}
        output = hosts.twolevel(*command).ends_with(0)
        events = [event for _, event in client.get_events("twolevel")]
    repeated = {event["experiment"] for event in events if event["run"] not in earlier}
    assert len(repeated) == 8 - len(finished) == 8 - output.count("finished earlier")
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    assert all(row["cost"] for row in rows_in(out))


class Fuse(WorkerPlugin):
    """Kills one worker, once, as it starts a task of a stage."""

    def __init__(self, stage, coordinating, folder):
        self.stage, self.coordinating, self.folder = stage, coordinating, folder

    def setup(self, worker):
        import flows.store.memory

        flows.store.memory._SECONDS_BETWEEN_SAVES = 0.05
        self.worker = worker
        if self.coordinating and not (self.folder / "blown").exists():
            methods._polish = self.blow_at_the_latest

    def blow_at_the_latest(self, *_):
        """However quick the search is, it does not end before its worker does."""
        wait_until(lambda: has_stored_plan(self.folder))
        crash_once(self.folder / "blown")

    def transition(self, key, start, finish, **_):
        if finish != "executing" or not key[0].startswith(self.stage):
            return
        coordinating = bool(self.worker.state.long_running)
        saved = has_stored_plan(self.folder)
        if coordinating == self.coordinating and (saved or not coordinating):
            crash_once(self.folder / "blown")


def test_workers_die_and_join_in_mid_run(hosts, tmp_path):
    address = hosts.scheduler()
    workers = hosts.workers(address, 2)
    study = load_study("restaurant", {"site.days": 40})
    with Client(address, set_as_default=False) as client:
        client.register_plugin(Fuse("window", False, tmp_path), name="fuse")
        plan = flows.solve(study, client, gap=0.01)
        assert plan.status == "within_gap"
        assert [worker.process.poll() for worker in workers].count(-9) == 1

        (tmp_path / "blown").unlink()
        client.register_plugin(Fuse("refine", True, tmp_path), name="fuse")
        flags = "--days", 40, "--out", tmp_path, "--scheduler", address
        run = hosts.twolevel("solve", "restaurant", *flags)
        wait_until(lambda: all(worker.process.poll() == -9 for worker in workers))
        hosts.workers(address, 1)
        run.ends_with(0)
    resumed = Plan.load(tmp_path)
    assert resumed.status == "within_gap"
    assert [stage.name for stage in resumed.stages][-2:] == ["resume", "refine"]
    assert resumed.lower_bound <= plan.cost
    assert plan.lower_bound <= resumed.cost


def test_workers_that_do_not_match_are_named(hosts, tmp_path):
    address, study = hosts.scheduler(), load_study("retail", {"site.days": 1})
    with Client(address, set_as_default=False) as client:
        (old := tmp_path / "old/twolevel-0.0.1.dist-info").mkdir(parents=True)
        (old / "METADATA").write_text("Name: twolevel\nVersion: 0.0.1\n")
        hosts.workers(address, 1, env={"PYTHONPATH": str(old.parent)})
        (older,) = client.nthreads()

        (bare := tmp_path / "bare").mkdir()
        for path in Path(sysconfig.get_path("purelib")).iterdir():
            if "twolevel" not in path.name and path.name != "flows":
                (bare / path.name).symlink_to(path)
        without_site = "sh", "-c", f'shift; exec "{sys.executable}" -S "$@"', "sh"
        hosts.workers(address, 1, prefix=without_site, env={"PYTHONPATH": str(bare)})
        (lacking,) = client.nthreads().keys() - {older}

        with pytest.raises(InputError) as refusal:
            flows.solve(study, client)
    assert f"{older} has twolevel 0.0.1" in str(refusal.value)
    assert f"{lacking} lacks twolevel" in str(refusal.value)


@pytest.mark.parametrize(
    "address", [f"tcp://127.0.0.1:{free_port()}", "tcp://127.0.0.1:x"], ids=["closed", "malformed"]
)
def test_an_unreachable_scheduler_is_bad_input(hosts, address):
    output = hosts.twolevel(*SHORT, "--out", "out", "--scheduler", address).ends_with(2)
    assert f"cannot reach a Dask scheduler at {address}" in output
