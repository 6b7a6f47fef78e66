"""A year of a Pyomo model, as a command that the benchmarks can time."""

import argparse
import json
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.cases import SHARED
from flows import solve_model
from twolevel import NoPlanError

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("declare", help="As module:function.")
    parser.add_argument("length", type=int, help="That function's argument.")
    parser.add_argument("--method", default="refined")
    parser.add_argument("--gap", type=float, default=0.01)
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args()
    sys.path.append(str(SHARED / "cases" / "models"))
    module, function = args.declare.split(":")
    model = getattr(import_module(module), function)(args.length)
    try:
        found = solve_model(model, method=args.method, gap=args.gap, time_limit=args.time_limit)
    except NoPlanError as error:
        raise SystemExit(error.exit_status) from None
    summary = {"cost": found.objective, "lower_bound": found.bound, "gap": found.gap}
    first = next((step.seconds for step in found.record.history if step.cost is not None), 0)
    after = sum(stage.seconds for stage in found.record.stages) - first
    summary["seconds_after_first_plan"] = max(after, 0)  # stages leave out the moments between them
    (args.out / "summary.json").write_text(json.dumps(summary | {"status": found.status}))
