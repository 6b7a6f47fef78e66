"""How size, effort and design change with the horizon."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from flows.reproduce.exhibits import Column, effort, solutions
from flows.reproduce.folder import Run
from flows.reproduce.scale import Scale
from twolevel.method.record import Size
from twolevel.report import drawing
from twolevel.report.drawing import COLOURS, MARKERS, Series
from twolevel.report.page import Chart, Section, Table
from twolevel.report.words import ABSENT, number, percent

_MODELS = ("full", "semi-coarse", "coarse")
_COUNTS = {"integer_columns": "Integers", "continuous_columns": "Continuous", "rows": "Constraints"}


def sizes(by_days: Mapping[int, Mapping[str, Size]]) -> Section:
    days = sorted(by_days)
    counts = {
        (key, model): [getattr(by_days[d][model], key) for d in days]
        for key in _COUNTS
        for model in _MODELS
    }
    charts = []
    for key, title in _COUNTS.items():
        models = _MODELS if key == "rows" else _MODELS[:2]
        series = [
            Series(m, COLOURS[at], days, counts[key, m], MARKERS[at]) for at, m in enumerate(models)
        ]
        plot = drawing.trends("Days", "Count", series, x_axis_type="log", y_axis_type="log")
        plot.below[0].formatter = plot.left[0].formatter
        charts.append(Chart(f"size_{key}", title, plot, width="third"))
    shown = [(key, model) for key, model in counts if key == "rows" or model != "coarse"]
    rows = [[number(d), *(number(counts[pair][at]) for pair in shown)] for at, d in enumerate(days)]
    header = ["Days", *(f"{_COUNTS[key]}, {model}" for key, model in shown)]
    about = (
        "The restaurant, with a binary for each unit and hour, and the paper's profiles before any "
        "repair. The coarse model has the variables of the semi-coarse one, and is counted before "
        "the cut loop adds to it."
    )
    return Section("Model sizes", [about, *charts, Table("", header, rows, labels=0)])


def full_model(runs: Sequence[Run], scale: Scale) -> Section:
    table = solutions("", runs, "days", {"Gap": lambda run: percent(run.row.figures["gap"])})
    about = f"The whole hourly model, with at most {scale.full_limit:,g} s for each run."
    return Section("The full model", [about, *effort("full", runs, "days"), table])


def coarsened(runs: Sequence[Run], full: Sequence[Run], scale: Scale) -> Section:
    proven = {(r.building, r.horizon): r.cost for r in full if r.finished and scale.unit == "days"}

    def excess(run: Run) -> str:
        best = proven.get((run.building, run.horizon))
        return percent(run.cost / best - 1, 1) if run.cost and best else ABSENT

    parts: list[Chart | Table | str] = [
        f"The paper's profiles and its Algorithm 1, with at most {scale.limit:,g} s for each run. "
        "Times leave out the making of profiles. Where the profiles allow no plan, more are added "
        "and the solve starts again; that is in the times and counts. A MILP of three months or "
        "more is solved month by month."
    ]
    parts += _both_models("", runs, scale.unit, {"Above full": excess} if proven else {})
    return Section("Semi-coarse and coarse", parts)


def longer(runs: Sequence[Run], scale: Scale) -> Section:
    about = (
        "The paper's profiles, from windows on typical days, with at most "
        f"{scale.long_limit:,g} s for each run. The cut loop has its dive."
    )
    return Section("Longer horizons", [about, *_both_models("longer ", runs, "years", {})])


def _both_models(
    prefix: str, runs: Sequence[Run], unit: str, more: Mapping[str, Column]
) -> Iterator[Chart | Table]:
    for method in _MODELS[1:]:
        own = [run for run in runs if run.method == method]
        yield from effort(f"{prefix}{method}", own, unit)
        yield solutions(f"The {method} model", own, unit, more)


def spread(runs: Sequence[Run]) -> str:
    """The most units by which two finished runs' designs differ, and at which horizons they ran."""
    done = [run for run in runs if run.finished]
    if len(done) < 2:
        return ABSENT
    pairs = combinations((run.row.design for run in done), 2)
    most = max(sum(abs(one[name] - other[name]) for name in one) for one, other in pairs)
    return f"{most:g} (at {', '.join(dict.fromkeys(str(run.horizon) for run in done))})"


def stability(runs: Mapping[str, Sequence[Run]], scale: Scale) -> Section:
    years = runs.get("years", ())
    columns = {
        "Full, by days": runs["full"],
        **{
            f"{method.capitalize()}, by {scale.unit}": [
                r for r in runs["coarse"] if r.method == method
            ]
            for method in _MODELS[1:]
        },
        **({"Local profiles, by years": years} if len(scale.long_years) > 1 else {}),
        **({"Longer horizons": runs["longer"]} if "longer" in runs else {}),
    }
    rows = [
        [name, *(spread([run for run in own if run.building == name]) for own in columns.values())]
        for name in scale.buildings
    ]
    caption = "Units added up over the kinds of equipment. A dash: fewer than two runs finished."
    title = "The most by which the designs for two horizons differ"
    parts: list[Table | str] = [Table(title, ["Building", *columns], rows, caption)]
    if years:
        parts += [
            "Whole years with local profiles and a dive, "
            f"and at most {scale.long_limit:,g} s for each run:",
            solutions("", years, "years", {}),
        ]
    return Section("How stable the design is", parts)
