"""Purchases in stages: small cases against their optima, and two buildings under a cap."""

import csv

from benchmarks.cases import rewritten, study
from benchmarks.measure import ROOT, Run, figures, solve, table


def years() -> str:
    with study("years/short-lives").with_name("reference.csv").open() as file:
        optima = {row["case"]: float(row["cost"]) for row in csv.DictReader(file)}
    rows = []
    for name, optimum in optima.items():
        run = solve(study(f"years/{name}"), "--gap", 0.0005)
        bound, cost = run.summary["lower_bound"], run.summary["cost"]
        if not bound * (1 - 1e-5) <= optimum <= cost * (1 + 1e-5):
            raise AssertionError(f"{name}: {bound} and {cost} do not bracket {optimum}")
        rows.append([f"{name}, 12 years; 0.05%", *_cells(run), f"{cost / optimum - 1:+.4%}"])
    school = "years/school-under-a-cap"
    five = rewritten(school, "five", lambda text: text.replace("9, 14]", "9, 14, 17]"))
    for title, source in (
        ("school-under-a-cap, 20 years; 1%", study(school)),
        ("The same with five purchase years", five),
        ("`examples/carbon-limit.toml`, 20 years; 1%", ROOT / "examples" / "carbon-limit.toml"),
    ):
        rows.append([title, *_cells(solve(source, "--gap", 0.01)), ""])
    return table(["Study; gap asked for", "Seconds", "Gap", "GB", "Against the reference"], *rows)


def _cells(run: Run) -> list[str]:
    return [*figures(run), f"{run.gigabytes:.1f}"]
