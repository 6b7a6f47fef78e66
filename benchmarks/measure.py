"""Time a command from start to exit, and watch the memory of all its processes."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

ROOT = Path(__file__).parents[1]
_SAMPLE_SECONDS = 0.5
_NO_PLAN = 4


@dataclass(frozen=True)
class Run:
    """`summary` has the keys of summary.json. It is empty if the method found no plan."""

    seconds: float
    gigabytes: float
    summary: dict[str, Any]

    @property
    def gap(self) -> str:
        if not self.summary:
            return "no plan"
        return "no bound" if self.summary["gap"] is None else f"{self.summary['gap']:.2%}"

    @property
    def cost(self) -> str:
        return f"{self.summary['cost']:,.0f}" if self.summary else "no plan"

    @property
    def proven(self) -> bool:
        return self.summary.get("status") == "within_gap"


def measure(
    module: str, *arguments: object, kill_after: float = float("inf"), root: Path = ROOT
) -> Run:
    """Run a module that takes `--out DIR` and writes DIR/summary.json, with an empty store."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", module, *map(str, arguments), "--out", folder]
        print(" ".join(command[2:-2]), end=" ... ", flush=True)
        began, peak = time.monotonic(), 0
        with psutil.Popen(command, cwd=root, stdout=subprocess.DEVNULL) as process:
            status = None
            while status is None and time.monotonic() - began < kill_after:
                with suppress(psutil.Error):
                    family = (process, *process.children(recursive=True))
                    peak = max(peak, sum(member.memory_info().rss for member in family))
                with suppress(psutil.TimeoutExpired):
                    status = process.wait(_SAMPLE_SECONDS)
            seconds = time.monotonic() - began
            if status is None:
                process.kill()
            elif status not in (0, _NO_PLAN):
                raise subprocess.CalledProcessError(status, command)
        file = Path(folder, "summary.json")
        summary = json.loads(file.read_text()) if file.exists() else {}
    fell_back = any(stage["name"] == "fallback" for stage in summary.get("stages", ()))
    run = Run(
        seconds, peak / 1e9, {} if fell_back and summary["status"] != "within_gap" else summary
    )
    print(f"{run.seconds:.1f} s, {run.cost}, {run.gap}", flush=True)
    return run


def solve(study: object, *flags: object) -> Run:
    return measure("flows", "solve", study, *flags)


def figures(run: Run) -> list[str]:
    return [f"{run.seconds:.1f}", run.gap]


def table(*rows: Sequence[object]) -> str:
    """In Markdown. The first row is the header."""
    lines = [rows[0], ["---", *["---:"] * (len(rows[0]) - 1)], *rows[1:]]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
