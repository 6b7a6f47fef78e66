"""Time to a proven gap, from one year to twenty."""

from benchmarks.cases import BUILDINGS, above_reference, decade, solved, study
from benchmarks.measure import ROOT, Run, solve, table, verdict


def _row(name: str, run: Run) -> list[str]:
    return [f"{run.seconds:.1f}", run.gap, f"{above_reference(name, run):+.2%}"]


def _all_within(runs: list[Run], seconds: float) -> bool:
    return all(run.proven and run.seconds <= seconds for run in runs)


def year() -> str:
    loose, tight = (
        [solved(name, *flags) for name in BUILDINGS] for flags in ((), ("--gap", 0.005))
    )
    header = ["Seconds to {}", "Gap", "Against the reference plan"]
    rows = [
        [name, *_row(name, first), *_row(name, second)]
        for name, first, second in zip(BUILDINGS, loose, tight, strict=True)
    ]
    header = ["Building", *(title.format(gap) for gap in ("1%", "0.5%") for title in header)]
    met = _all_within(loose, 20) and _all_within(tight, 60)
    return f"{table(header, *rows)}\n\n{verdict('1% in 20 s, and 0.5% in 60 s', met)}"


def decades() -> str:
    runs = [solved(name, "--loads", decade(name)) for name in BUILDINGS]
    rows = [
        [name, *_row(name, run), f"{run.gigabytes:.1f}"]
        for name, run in zip(BUILDINGS, runs, strict=True)
    ]
    met = _all_within(runs, 60) and all(run.gigabytes <= 4 for run in runs)
    header = ["Building", "Seconds", "Gap", "Against the reference plan", "GB"]
    return f"{table(header, *rows)}\n\n{verdict('1% in 60 s and 4 GB', met)}"


def twenty() -> str:
    rows, met = [], True
    for name in ("hospital", "retail"):
        ten, run = (solved(name, "--loads", decade(name), *more) for more in ((), ("--years", 20)))
        ratios = run.seconds / ten.seconds, run.gigabytes / ten.gigabytes
        met &= run.proven and max(ratios) <= 2.3
        figures = f"{run.seconds:.1f}", run.gap, f"{run.gigabytes:.1f}"
        rows.append([name, *figures, *(f"{ratio:.2f}" for ratio in ratios)])
    header = ["Building", "Seconds", "Gap", "GB", "Time ÷ ten years'", "Memory ÷ ten years'"]
    return f"{table(header, *rows)}\n\n{verdict('at most 2.3 times each', met)}"


def lumpy() -> str:
    runs = {name: solved(name, "--gap", 0.02) for name in ("restaurant-lumpy", "office-lumpy")}
    rows = [[name, *_row(name, run)] for name, run in runs.items()]
    header = ["Study", "Seconds", "Gap", "Against the reference plan"]
    return f"{table(header, *rows)}\n\n{verdict('2% in 300 s', _all_within([*runs.values()], 300))}"


def houston() -> str:
    study("hospital")  # its files are in the same place
    run = solve(ROOT / "benchmarks" / "houston.toml")
    figures = table(["Study", "Seconds", "Gap"], ["houston", f"{run.seconds:.1f}", run.gap])
    return f"{figures}\n\n{verdict('1% in 120 s', _all_within([run], 120))}"


def coarse() -> str:
    runs = {name: solved(name, "--method", "coarse") for name in BUILDINGS}
    rows = [[n, f"{run.seconds:.1f}", f"{above_reference(n, run):+.1%}"] for n, run in runs.items()]
    met = all(run.seconds <= 60 and above_reference(n, run) <= 0.08 for n, run in runs.items())
    header = ["Building", "Seconds", "Against the reference plan"]
    return f"{table(header, *rows)}\n\n{verdict('60 s, and at most 8% above', met)}"


def coarse_decade() -> str:
    run = solve("restaurant", "--years", 10, "--method", "coarse")
    figures = table(
        ["Study", "Seconds", "GB", "Cost"],
        ["built-in restaurant, ten years", f"{run.seconds:.0f}", f"{run.gigabytes:.1f}", run.cost],
    )
    met = bool(run.summary) and run.seconds <= 1200
    return f"{figures}\n\n{verdict('an audited plan in 20 minutes', met)}"
