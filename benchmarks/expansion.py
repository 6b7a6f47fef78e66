"""A year of the network example, as a command that the benchmarks can time."""

import argparse
import json
from pathlib import Path

from examples.expansion import expansion
from flows import solve_model
from twolevel import NoPlanError

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", required=True)
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args()
    try:
        solution = solve_model(expansion(365), method=args.method, time_limit=args.time_limit)
    except NoPlanError as error:
        raise SystemExit(error.exit_status) from None
    summary = {"cost": solution.objective, "gap": solution.gap, "status": solution.status}
    (args.out / "summary.json").write_text(json.dumps(summary))
