"""Run a twolevel command on workers that SLURM starts, and cancel them when it ends.

The scheduler runs here. Its traffic is encrypted with a key made for this run, so that other
users of the cluster cannot send it work.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import dask
import psutil
from dask_jobqueue import SLURMCluster
from distributed import Security

from flows.cli import main as twolevel
from flows.flags import positive


def parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument(
        "--interface",
        required=True,
        choices=sorted(psutil.net_if_addrs()),
        help="The network that joins this host to the compute nodes.",
    )
    parser.add_argument("--jobs", type=positive, default=1, help="How many jobs to queue.")
    parser.add_argument("--cores", type=positive, default=8, help="Workers in each job.")
    parser.add_argument("--memory", default="32GB", help="The memory of each job.")
    parser.add_argument("--walltime", default="08:00:00", help="The time limit of each job.")
    parser.add_argument("--queue", help="The partition.")
    parser.add_argument("--account", help="The account to charge.")
    parser.add_argument("--script", action="store_true", help="Print the job script, and stop.")
    parser.add_argument("command", nargs="*", help="After --: the arguments of twolevel.")
    args = parser.parse_args(argv)
    if not (args.command or args.script):
        parser.error("needs a command, as in: -- sweep sweep.toml --out results")
    return args


def new_keys(folder: Path) -> dict[str, object]:
    """Dask's settings for TLS, with a new key and certificate in this folder."""
    made, key, cert = Security.temporary(), folder / "key.pem", folder / "cert.pem"
    key.write_text(made.tls_client_key)
    cert.write_text(made.tls_client_cert)
    pair = {"key": str(key), "cert": str(cert)}
    return {
        "distributed.comm.require-encryption": True,
        "distributed.comm.tls.ca-file": str(cert),
        **{f"distributed.comm.tls.{role}": pair for role in ("scheduler", "worker", "client")},
    }


def main(argv: list[str]) -> int:
    args = parse(argv)
    with (
        # The nodes read the key from the working directory, which they must share.
        tempfile.TemporaryDirectory(prefix=".twolevel-keys-", dir=Path.cwd()) as keys,
        dask.config.set(new_keys(Path(keys))),
        SLURMCluster(
            job_name="twolevel",
            queue=args.queue,
            account=args.account,
            walltime=args.walltime,
            memory=args.memory,
            cores=args.cores,
            processes=args.cores,  # one thread each: a worker that dies takes one experiment
            interface=args.interface,
            protocol="tls://",
            security=Security(),
            worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
            scheduler_options={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
    ):
        if args.script:
            print(cluster.job_script())
            return 0
        cluster.scale(jobs=args.jobs)
        with dask.config.set({"distributed.dashboard.link": cluster.dashboard_link}):
            return twolevel([*args.command, "--scheduler", cluster.scheduler_address])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
