"""A 200-experiment sweep: its memory through time, and what a second worker gives."""

import argparse
import csv
import itertools
import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from benchmarks.measure import table

_BUILDINGS = ["office", "supermarket", "restaurant", "hospital", "retail"]
_METHODS = ["coarse", "refined"]
_DAYS = 14
_SAMPLE_SECONDS = 1.0


@dataclass(frozen=True)
class Timing:
    """`memory` has (rows written, MB over all processes)."""

    seconds: float
    idle_seconds: float
    solve_seconds: list[float]
    memory: list[tuple[int, float]]


def run(experiments: int = 200) -> str:
    """The body of a Markdown section."""
    prices = np.linspace(0.03, 0.06, experiments // len(_BUILDINGS) // len(_METHODS)).round(5)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "sweep.toml")
        file.write_text(
            f"[sweep]\nstudies = {json.dumps(_BUILDINGS)}\ndays = [{_DAYS}]\n"
            f"methods = {json.dumps(_METHODS)}\n"
            "[sweep.settings]\ngap = 0.01\n"
            f'[sweep.vary]\n"tariff.gas_per_kwh" = {prices.tolist()}\n'
        )
        one, two = (_measure(file, Path(folder, str(workers)), workers) for workers in (1, 2))
    count = len(one.solve_seconds)
    return "\n\n".join(
        [
            f"{count} experiments of {_DAYS} days: five built-in buildings, two methods and "
            f"{len(prices)} gas prices, with a store on disk. Times are of the whole command.",
            _speed(one, two),
            "Memory over all processes, with shared pages counted once (PSS). Each figure is the "
            "peak while that quarter of the rows was written.",
            _memory(two),
        ]
    )


def _measure(file: Path, out: Path, workers: int) -> Timing:
    command = [sys.executable, "-m", "flows", "sweep", file, "--out", out, "--workers", workers]
    log, memory = out.with_suffix(".log"), []
    began = time.monotonic()
    with log.open("w") as lines, psutil.Popen([*map(str, command)], stdout=lines) as process:
        while not log.read_text() and process.poll() is None:  # the dashboard's address is first
            time.sleep(0.02)
        idle = time.monotonic() - began
        while process.poll() is None:
            with suppress(psutil.Error):
                memory.append((log.read_text().count("\n") - 1, _megabytes(process)))
            with suppress(psutil.TimeoutExpired):
                process.wait(_SAMPLE_SECONDS)
    seconds = time.monotonic() - began
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, "twolevel sweep")
    with (out / "results.csv").open() as results:
        rows = list(csv.DictReader(results))
    if failed := [row for row in rows if not row["cost"]]:
        raise RuntimeError(f"{len(failed)} experiments found no plan: {failed[0]['reason']}")
    return Timing(seconds, idle, [float(r["seconds"]) for r in rows], memory)


def _megabytes(process: psutil.Process) -> float:
    usage = (part.memory_full_info() for part in (process, *process.children(recursive=True)))
    return sum(getattr(part, "pss", part.rss) for part in usage) / 1e6


def _speed(one: Timing, two: Timing) -> str:
    return table(
        ["Workers", "Seconds", "Of which start-up", "Speed-up"],
        *(
            [workers, f"{t.seconds:.0f}", f"{t.idle_seconds:.1f}", f"{one.seconds / t.seconds:.2f}"]
            for workers, t in enumerate((one, two), start=1)
        ),
    )


def _memory(timing: Timing) -> str:
    edges = np.linspace(0, len(timing.solve_seconds), 5).astype(int)
    spans = [range(low, high + 1) for low, high in itertools.pairwise(edges)]
    peaks = [max((mb for rows, mb in timing.memory if rows in s), default=np.nan) for s in spans]
    return table(
        ["Rows written", *(f"{span[0]} to {span[-1]}" for span in spans)],
        ["MB, two workers", *(f"{peak:.0f}" for peak in peaks)],
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", type=int, default=200, help="A multiple of ten.")
    print(run(parser.parse_args().experiments))
