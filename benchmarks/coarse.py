"""The two-level method alone, and what priced profiles add to it and to refinement."""

from benchmarks.cases import BUILDINGS, above_reference, built_in, solved, study
from benchmarks.horizons import ONE_PER_CENT
from benchmarks.measure import Run, solve, table

_COARSE = "--method", "coarse"
_REAL = ("flats-san-francisco", "hospital-phoenix", "hotel-minneapolis", "school-fairbanks")
_DECADE_SECONDS = 600


def coarse() -> str:
    rows = []
    for name in BUILDINGS:
        priced, local = (solved(name, *_COARSE, "--profiles", rule) for rule in ("priced", "local"))
        both = [(f"{r.seconds:.1f}", f"{above_reference(name, r):+.1%}") for r in (priced, local)]
        rows.append([name, *both[0], priced.gap, *both[1]])
    against = "Against the reference plan"
    return table(["Building", "Priced: seconds", against, "Gap", "Local: seconds", against], *rows)


def _beside_refined(run: Run, refined: Run) -> list[str]:
    return [f"{run.seconds:.0f}", f"{run.summary['cost'] / refined.summary['cost'] - 1:+.1%}"]


def paper_years() -> str:
    rows = []
    for name in BUILDINGS:
        run = solve(name, *_COARSE, "--profiles", "paper")
        rows.append([name, *_beside_refined(run, built_in(name, *ONE_PER_CENT))])
    return table(["Building", "Seconds", "Against `refined`"], *rows)


def coarse_decade() -> str:
    flags, rows = ("restaurant", "--years", 10), []
    for rule in ("paper", "priced"):
        run = solve(*flags, *_COARSE, "--profiles", rule, "--time-limit", _DECADE_SECONDS)
        first = next(step["seconds"] for step in run.summary["history"] if step["cost"])
        figures = _beside_refined(run, built_in(*flags, *ONE_PER_CENT))
        rows.append([f"`{rule}`", f"{first:.0f}", *figures, run.gap, f"{run.gigabytes:.1f}"])
    return table(["Profiles", "First plan, s", "Seconds", "Against `refined`", "Gap", "GB"], *rows)


def _with_and_without(name: str, local: Run, priced: Run) -> list[object]:
    def figures(run: Run) -> tuple[object, ...]:
        return f"{run.seconds:.1f}", len(run.summary["alternatives"]), run.gap

    change = priced.summary["cost"] / local.summary["cost"] - 1
    return [name, *figures(local), *figures(priced), f"{change:+.2%}"]


def pricing() -> str:
    rules = (), ("--profiles", "priced")
    studies = {f"built-in {name}": name for name in BUILDINGS}
    studies |= {f"{name}, real": study(f"market/{name}-real") for name in _REAL}
    rows = [
        _with_and_without(name, *(built_in(source, *ONE_PER_CENT, *rule) for rule in rules))
        for name, source in studies.items()
    ]
    header = (cell for r in ("Local", "Priced") for cell in (f"{r}: seconds", "Designs", "Gap"))
    return table(["Study, to 1%", *header, "Change of cost"], *rows)
