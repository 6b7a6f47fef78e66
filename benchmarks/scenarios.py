"""Ten scenarios of ten years beside one of them alone, and the small shared cases."""

import csv
import re

from benchmarks.cases import rewritten, study
from benchmarks.measure import figures, solve, table


def scenarios() -> str:
    name = "scenarios/ten-decades"
    alone = solve(rewritten(name, "first", _first_alone), "--gap", 0.01)
    together = solve(study(name), "--gap", 0.01)
    rows = [
        [title, *figures(run), f"{run.gigabytes:.1f}", f"{run.seconds / alone.seconds:.1f}"]
        for title, run in (("The first scenario alone", alone), ("All ten", together))
    ]
    return table(["Ten years, to 1%", "Seconds", "Gap", "GB", "÷ one alone"], *rows)


def _first_alone(text: str) -> str:
    """As a plain study, with that scenario's keys in their own tables."""
    study, first = text.split("[scenarios.")[:2]
    for name, key, value in re.findall(r'"(\w+)\.(\w+)" = (.*)', first):
        study += f"[{name}]\n" * (f"[{name}]" not in study)
        own = re.sub(rf"(?m)^{key} = .*\n", "", study)
        study = own.replace(f"[{name}]", f"[{name}]\n{key} = {value}")
    return study


def small_scenarios() -> str:
    """The references are optima of the extensive form, to 0.001%."""
    with study("scenarios/ten-decades").with_name("reference.csv").open() as file:
        references = {row["case"]: float(row["cost"]) for row in csv.DictReader(file)}
    rows = []
    for name, optimum in references.items():
        full = solve(study(f"scenarios/{name}"), "--method", "full", "--gap", 0.0001)
        refined = solve(study(f"scenarios/{name}"))
        ends = full.summary["cost"], refined.summary["lower_bound"], refined.summary["cost"]
        if abs(ends[0] / optimum - 1) > 1e-4 or not ends[1] <= optimum <= ends[2] * (1 + 1e-5):
            raise AssertionError(f"{name}: {ends} do not fit the reference, {optimum}")
        off = [f"{end / optimum - 1:+.3%}" for end in ends]
        rows.append([name, f"{full.seconds:.0f}", off[0], f"{refined.seconds:.0f}", *off[1:]])
    header = "`full`, seconds", "Its cost", "`refined`, seconds", "Its bound", "Its cost"
    return table(["Against the reference", *header], *rows)
