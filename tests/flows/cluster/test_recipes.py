"""cluster/ and docker/, as far as they can be tested with no queue and no container engine."""

import logging
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import kubernetes_validate
import pytest
import yaml
from dask.utils import parse_bytes

from tests.flows.harness import COMMAND, free_port, wait_until
from tests.support import ROOT
from twolevel import Plan

SHORT = "solve", "restaurant", "--days", 2, "--out", "out"
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
LOOPBACK = "lo" if sys.platform == "linux" else "lo0"


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_plain_hosts_with_tls(hosts, tmp_path):
    hosts.start(ROOT / "cluster/make-keys.sh", tmp_path / "our keys").ends_with(0)
    tls = ROOT / "cluster/with-tls.sh", tmp_path / "our keys"
    address = hosts.scheduler(tls, "tls")
    hosts.workers(address, 1, tls)
    run = hosts.start(*tls, *COMMAND, *SHORT, "--scheduler", address)
    keyless = hosts.twolevel(*SHORT, "--scheduler", address)
    run.ends_with(0)
    assert Plan.load(run.folder / "out").status == "within_gap"
    assert "distributed.comm.tls" in keyless.ends_with(2)


def test_the_slurm_job_script_brings_workers(hosts, tmp_path):
    """This sbatch runs the script here and now."""
    (tools := tmp_path / "tools").mkdir()
    for name, body in {
        "sbatch": f'cp "$1" {tools}/job; sh {tools}/job >{tools}/log 2>&1 & echo "job $!"',
        "scancel": f'echo "$1" >{tools}/cancelled',
    }.items():
        (tools / name).write_text(f"#!/bin/sh\n{body}\n")
        (tools / name).chmod(0o755)
    flags = "--interface", LOOPBACK, "--cores", 1, "--memory", "4GB", "--queue", "short"
    command = sys.executable, ROOT / "cluster/slurm.py", *flags, "--", *SHORT
    run = hosts.start(*command, env={"PATH": f"{tools}{os.pathsep}{PATH}"})
    run.ends_with(0)
    assert Plan.load(run.folder / "out").status == "within_gap"
    assert [path.name for path in run.folder.iterdir()] == ["out"]  # the keys are gone
    job = (tools / "job").read_text()
    for line in ("#SBATCH -p short", "--cpus-per-task=1", "tls://127.0.0.1", "--nthreads 1"):
        assert line in job
    assert "--memory-limit 3.73GiB" in job
    assert (tools / "cancelled").exists()


def test_the_kubernetes_manifest_fits_the_schemas_and_its_commands_parse():
    from distributed.cli import dask_scheduler, dask_worker

    spec = yaml.safe_load((ROOT / "cluster/kubernetes.yaml").read_text())["spec"]
    pods = {role: spec[role]["spec"] for role in ("scheduler", "worker")}
    parts = [("Service", spec["scheduler"]["service"]), *(("Pod", pod) for pod in pods.values())]
    for kind, part in parts:
        resource = {"apiVersion": "v1", "kind": kind, "metadata": {"name": "x"}, "spec": part}
        kubernetes_validate.validate(resource, "1.33", strict=True)
    for role, program in (("scheduler", dask_scheduler), ("worker", dask_worker)):
        first, second, *flags = pods[role]["containers"][0]["args"]
        assert (first, second) == ("dask", role)
        assert not program.main.make_context(role, flags).params["preload_argv"]


def test_a_worker_on_a_node_of_many_cores_gets_all_of_its_memory(monkeypatch):
    from distributed.cli import dask_worker
    from distributed.worker_memory import parse_memory_limit

    cluster = yaml.safe_load((ROOT / "cluster/kubernetes.yaml").read_text())["spec"]
    (pod,) = cluster["worker"]["spec"]["containers"]
    service = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]["worker"]
    (typed,) = re.findall(
        "dask worker .*--nthreads.*", (ROOT / "docs/how-to/cluster.md").read_text()
    )
    memory = parse_bytes(pod["resources"]["limits"]["memory"])
    monkeypatch.setattr("distributed.system.MEMORY_LIMIT", memory)
    for _, _, *flags in (pod["args"], service["command"], typed.split()):
        limit = dask_worker.main.make_context("worker", flags).params["memory_limit"]
        assert parse_memory_limit(limit, 1, 16, logger=logging.getLogger()) == memory


@pytest.mark.parametrize(
    "command",
    [
        ["hadolint", "docker/Dockerfile"],
        ["check-jsonschema", "--builtin-schema", "vendor.compose-spec", "docker/compose.yaml"],
    ],
    ids=lambda command: command[0],
)
def test_the_docker_files_pass_their_linters(command):
    if not (tool := shutil.which(command[0], path=PATH)):
        pytest.skip(f"needs {command[0]}")
    verdict = subprocess.run([tool, *command[1:]], cwd=ROOT, capture_output=True, text=True)
    assert verdict.returncode == 0, verdict.stdout


def test_the_compose_commands_run_as_plain_processes(hosts, tmp_path):
    services = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]
    ports = [port for service in services.values() for port in service.get("ports", ())]
    assert ports
    assert all(port.startswith("127.0.0.1:") for port in ports)
    here = {f"scheduler:{port}": f"127.0.0.1:{free_port()}" for port in (8786, 8787)}
    here["/store"] = str(tmp_path / "store")

    def start(name, *more):
        words = [*services[name].get("entrypoint", ()), *services[name]["command"]]
        for inside, outside in here.items():
            words = [word.replace(inside, outside) for word in words]
        return hosts.start(*words, *more, env={"PATH": PATH})

    start("scheduler").prints("Scheduler at")
    start("worker", "--host", "127.0.0.1")
    (client := start("client")).ends_with(0)
    assert Plan.load(client.folder / "out").status == "within_gap"
    wait_until(lambda: any(tmp_path.glob("store/pools/*")))
