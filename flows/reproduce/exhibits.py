"""The kinds of chart and table that several experiments share."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from flows.reproduce.folder import Run
from twolevel.cogen.study.buildings import BUILDINGS
from twolevel.report import drawing
from twolevel.report.drawing import COLOURS, MARKERS, Series
from twolevel.report.page import Chart, Table
from twolevel.report.words import ABSENT, money, number

Column = Callable[[Run], str]


def by_building(
    name: str,
    title: str,
    labels: tuple[str, str],
    points: Sequence[tuple[Run, float | None, bool]],
    logarithmic: bool = True,
) -> Iterator[Chart]:
    """A value against the horizon. Each point also says whether it is final."""
    known = [
        (run, y, final) for run, y, final in points if y is not None and (y or not logarithmic)
    ]
    series = []
    for at, building in enumerate(BUILDINGS):
        if own := [point for point in known if point[0].building == building]:
            x, y, hollow = zip(*((run.horizon, y, not final) for run, y, final in own), strict=True)
            series.append(Series(building, COLOURS[at], x, np.array(y), MARKERS[at], hollow))
    if series:
        scales = {"x_axis_type": "log", "y_axis_type": "log" if logarithmic else "linear"}
        plot = drawing.trends(*labels, series, joined=True, room="half", **scales)
        drawing.name_ticks(plot.below[0], {run.horizon: str(run.horizon) for run, *_ in known})
        yield Chart(name, title, plot, width="half")


def _counted(run: Run) -> bool:
    """HiGHS counts its work as it ends, so there are no counts if it overran and was killed."""
    return bool(run.row.figures["simplex_iterations"])


def effort(name: str, runs: Sequence[Run], unit: str) -> Iterator[Chart]:
    """Time and simplex iterations, against the horizon."""
    times = [(run, run.seconds, run.finished) for run in runs]
    done = [run for run in runs if run.finished and _counted(run)]
    counts = [(run, run.row.figures["simplex_iterations"], True) for run in done]
    horizon = unit.capitalize()
    key = name.replace(" ", "_")
    yield from by_building(f"{key}_seconds", f"Time, {name}", (horizon, "Seconds"), times)
    title = f"Simplex iterations of finished runs, {name}"
    yield from by_building(f"{key}_iterations", title, (horizon, "Iterations"), counts)


def solutions(title: str, runs: Sequence[Run], unit: str, more: Mapping[str, Column]) -> Table:
    names = list(dict.fromkeys(name for run in runs for name in run.row.design))
    rows = [
        [
            run.building,
            str(run.horizon),
            number(run.seconds, 1),
            *(
                number(run.row.figures[key]) if _counted(run) else ABSENT
                for key in ("nodes", "simplex_iterations")
            ),
            *(number(run.row.design.get(name)) for name in names),
            money(run.cost),
            *(column(run) for column in more.values()),
            run.outcome,
        ]
        for run in runs
    ]
    header = [
        "Building",
        unit.capitalize(),
        "Seconds",
        "Nodes",
        "Iterations",
        *names,
        "Cost",
        *more,
    ]
    return Table(title, [*header, "Outcome"], rows, remarks=1)
