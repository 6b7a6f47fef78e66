"""What each stage adds, what the report costs, and whether the coarse start pays for itself."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.cases import BUILDINGS, built_in
from benchmarks.horizons import ONE_PER_CENT, TEN_YEARS
from benchmarks.measure import Run, table


def stages() -> str:
    run = built_in("hospital", *TEN_YEARS)
    rows = []
    for stage in run.summary["stages"]:
        steps = [step for step in run.summary["history"] if step["stage"] == stage["name"]]
        first = next((step for step in steps if step["cost"]), None)
        adds = ""
        if first is not None:
            adds = (
                f"first plan at {first['seconds']:.0f} s, "
                f"{abs(first['cost'] / run.summary['cost'] - 1):.2%} above the last; gap {run.gap}"
            )
        rows.append([stage["name"], f"{stage['seconds']:.1f}", adds or _PURPOSE[stage["name"]]])
    rest = run.seconds - sum(stage["seconds"] for stage in run.summary["stages"])
    rows.append(["the rest", f"{rest:.1f}", "start-up, reading, the audit, the files, the report"])
    return table(["Stage", "Seconds", "What it adds"], *rows)


_PURPOSE = {
    "compile": "the full model as arrays",
    "windows": "the profile pool",
    "coarse": "a design, from typical days",
    "sample": "a better design, from typical months",
}


def report() -> str:
    """Timed in a new process, so that the import of Bokeh counts."""
    program = (
        "import sys, time, twolevel; plan = twolevel.Plan.load(sys.argv[1]); "
        "plan.save(sys.argv[1], report=False); start = time.monotonic(); "
        "plan.save(sys.argv[1], report=False); middle = time.monotonic(); "
        "plan.save(sys.argv[1]); print(time.monotonic() - 2 * middle + start)"
    )
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "flows", "solve", "restaurant", *map(str, TEN_YEARS), "--out", folder]
        subprocess.run([sys.executable, *command], check=True, capture_output=True)
        seconds = float(subprocess.check_output([sys.executable, "-c", program, folder]))
        megabytes = Path(folder, "report.html").stat().st_size / 1e6
    row = ["built-in restaurant, ten years", f"{seconds:.1f}", f"{megabytes:.1f}"]
    return table(["Study", "Seconds added", "MB"], row)


def _solving_seconds(run: Run) -> float:
    return sum(stage["seconds"] for stage in run.summary["stages"])


def coarse_start() -> str:
    rows, totals = [], [0.0, 0.0]
    for name in BUILDINGS:
        runs = [built_in(name, *ONE_PER_CENT, *more) for more in ((), ("--no-coarse-start",))]
        seconds = [_solving_seconds(run) for run in runs]
        totals = [total + more for total, more in zip(totals, seconds, strict=True)]
        designs = [len(run.summary["alternatives"]) for run in runs]
        rows.append([name, *(f"{s:.1f}" for s in seconds), *designs, *(run.gap for run in runs)])
    header = ["Seconds", "Designs tried", "Gap"]
    header = ["Study", *(f"{title}, {how}" for title in header for how in ("with", "without"))]
    return table(header, *rows, ["all", *(f"{total:.1f}" for total in totals), *[""] * 4])
