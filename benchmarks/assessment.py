"""How close the replay's controller comes to the plan, and how long an assessment takes."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.cases import MARKET, rewritten
from benchmarks.measure import ROOT, table

_GENERATOR = 'kind = "generator"\n'
_FAILING = f"{_GENERATOR}mean_hours_to_failure = 1100\nmean_hours_to_repair = 24\n"
#: The plants with the most equipment to run, and one with a single engine.
_ASSESSED = "hotel-san-francisco", "school-fairbanks", "hospital-phoenix"


def assessment() -> str:
    rows = []
    for name in MARKET:
        study = rewritten(
            f"market/{name}-real", "failing", lambda t: t.replace(_GENERATOR, _FAILING)
        )
        with tempfile.TemporaryDirectory() as folder:
            _twolevel("solve", study, "--gap", 0.01, "--out", folder)
            _, best = _assess(folder, "--only", "replay", "--forecast", "perfect", "--samples", 1)
            row = [name, f"{best['replay']['forecast_loss'] / best['cost']:+.2%}", *[""] * 3]
            if name in _ASSESSED:
                seconds, found = _assess(folder)
                losses = (found["replay"][f"{cause}_loss"] for cause in ("forecast", "failure"))
                shares = (f"{loss / found['planned_net_present_value']:.0%}" for loss in losses)
                row[2:] = f"{seconds:.0f}", *shares
        rows.append(row)
    header = "Real plant", "Perfect forecast, against the plan's cost", "Default assessment, s"
    return table([*header, "Saving lost to forecasts", "To breakdowns"], *rows)


def _assess(folder: str, *flags: object) -> tuple[float, dict[str, Any]]:
    began = time.monotonic()
    _twolevel("assess", folder, *flags)
    return time.monotonic() - began, json.loads(Path(folder, "assessment.json").read_text())


def _twolevel(*arguments: object) -> None:
    print(*arguments, flush=True)
    command = [sys.executable, "-m", "flows", *map(str, arguments)]
    subprocess.run(command, cwd=ROOT, stdout=subprocess.DEVNULL, check=True)
