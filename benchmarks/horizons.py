"""Time to a proven gap, from one year to twenty. The built-in buildings need no other files."""

from benchmarks.cases import BUILDINGS, above_reference, built_in, decade, solved
from benchmarks.measure import figures, table

ONE_PER_CENT = "--gap", 0.01
TEN_YEARS = "--years", 10, *ONE_PER_CENT


def horizons() -> str:
    rows = []
    for name in BUILDINGS:
        year, further, ten = (built_in(name, *flags) for flags in (ONE_PER_CENT, (), TEN_YEARS))
        rows.append(
            [name, *figures(year), *figures(further), *figures(ten), f"{ten.gigabytes:.1f}"]
        )
    titles = (
        "A year to 1%, seconds",
        "A year with no `--gap`, seconds",
        "Ten years to 1%, seconds",
    )
    return table(["Building", *(cell for title in titles for cell in (title, "Gap")), "GB"], *rows)


def twenty() -> str:
    ten, run = built_in("hospital", *TEN_YEARS), built_in("hospital", "--years", 20, *ONE_PER_CENT)
    ratios = run.seconds / ten.seconds, run.gigabytes / ten.gigabytes
    return table(
        ["Building", "Seconds", "Gap", "GB", "Time ÷ ten years'", "Memory ÷ ten years'"],
        ["hospital", *figures(run), f"{run.gigabytes:.1f}", *(f"{r:.2f}" for r in ratios)],
    )


def references() -> str:
    def row(name: str, *flags: object) -> list[str]:
        run = solved(name, *flags)
        return [*figures(run), f"{above_reference(name, run):+.2%}"]

    rows = [
        [name, *row(name, *ONE_PER_CENT), *row(name, "--loads", decade(name), *ONE_PER_CENT)]
        for name in BUILDINGS
    ]
    tight = row("hospital", "--loads", decade("hospital"), "--gap", 0.001, "--time-limit", 100)
    header = (
        cell
        for span in ("A year", "Ten years")
        for cell in (f"{span}, seconds", "Gap", "Against the reference plan")
    )
    return table(["Building, to 1%", *header], *rows, ["hospital, to 0.1%", "", "", "", *tight])
