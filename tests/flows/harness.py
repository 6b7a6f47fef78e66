"""Real Dask processes and real commands, all on loopback."""

import csv
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

import psutil

PATIENCE = 120
COMMAND = (sys.executable, "-m", "flows")
DASK = (sys.executable, "-m", "dask")
#: Dask's profiler and its clock keep even an idle process busy.
CALM = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms",
}
#: Its target differs from process to process, as a path does from host to host.
OWN_FOLDER = Path("/proc/self/cwd")


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


def in_time(call, *arguments, **options):
    """The call's result. One that hangs fails its test, and does not hold up the others."""
    result = Future()

    def run():
        try:
            result.set_result(call(*arguments, **options))
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return result.result(PATIENCE)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def rows_in(folder):
    with (folder / "results.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def has_stored_plan(folder):
    """In a checkpoint that is whole, or in one of its parts."""
    with suppress(FileNotFoundError, ValueError):  # replaced by a later one, or half written
        for root in folder.glob("store/checkpoints/*/[01]-*/zarr.json"):
            parts = json.loads(root.read_text())["attributes"].get("parts", [])
            groups = root.parent, *map(root.parent.with_name, parts)
            if any((group / "profiles").exists() for group in groups):
                return True
    return False


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


class Started:
    """A process in a group and a folder of its own, with its output in a file beside that."""

    def __init__(self, folder, *command, env=None):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self._log = folder, folder.with_name(f"{folder.name}.log")
        paths = {"DASK_TEMPORARY_DIRECTORY": f"{folder}.tmp"}
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*map(str, command)],
                cwd=folder,
                env=os.environ | CALM | paths | (env or {}),
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    @property
    def output(self):
        return self._log.read_text()

    def prints(self, text):
        wait_until(lambda: text in self.output or self.process.poll() is not None)
        assert text in self.output, self.output
        return self

    def family(self):
        parent = psutil.Process(self.process.pid)
        return [parent, *parent.children(recursive=True)]

    def signal_group(self, number):
        os.killpg(self.process.pid, number)

    def ends_with(self, status):
        assert self.process.wait(PATIENCE) == status, self.output
        assert "Traceback" not in self.output, self.output
        return self.output

    def kill(self):
        with suppress(ProcessLookupError):
            self.signal_group(signal.SIGKILL)
        self.process.wait()


class Hosts:
    """Starts processes, and kills them all at the end."""

    def __init__(self, folder):
        self._folder, self.started = folder, []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.started:
            process.kill()

    def start(self, *command, folder=None, env=None):
        folder = folder or self._folder / f"host{len(self.started)}"
        self.started.append(Started(folder, *command, env=env))
        return self.started[-1]

    def twolevel(self, *arguments, **options):
        return self.start(*COMMAND, *arguments, **options)

    def scheduler(self, prefix=(), scheme="tcp"):
        address = f"{scheme}://127.0.0.1:{free_port()}"
        flags = "--host", address, "--dashboard-address", "127.0.0.1:0", "--no-dashboard"
        self.start(*prefix, *DASK, "scheduler", *flags).prints("Scheduler at")
        return address

    def workers(self, address, count, prefix=(), env=None):
        flags = "--host", "127.0.0.1", "--nthreads", 1, "--no-nanny", "--no-dashboard"
        command = *prefix, *DASK, "worker", address, *flags, "--dashboard-address", "127.0.0.1:0"
        workers = [self.start(*command, env=env) for _ in range(count)]
        return [worker.prints("Registered to") for worker in workers]
