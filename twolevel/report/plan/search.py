"""How the plan was found: the stages, the cut loop and the profiles."""

from collections.abc import Iterator, Sequence

import numpy as np

from twolevel.cogen.results.audited import AuditedPlan
from twolevel.method.record import Iterate, Record
from twolevel.report import drawing
from twolevel.report.drawing import BLUE, GREEN, INK, ORANGE, PURPLE, VERMILION, Series
from twolevel.report.page import Chart, Section, Table
from twolevel.report.plan.plant import groups_of
from twolevel.report.words import money, number, priced, shortened

_STAGES = {
    "compile": "Writes the study out as equations",
    "windows": "Solves a few days at a time, to collect daily profiles",
    "pricing": "Adds the daily profiles that would lower the cost most, and proves a floor",
    "coarse": "Chooses among those profiles, adding hourly constraints as they are broken",
    "semi-coarse": "Chooses among those profiles, under all hourly constraints",
    "sample": "Settles the design on typical months",
    "refine": "Schedules every hour, month by month, and proves the floor",
    "full": "Gives the whole hourly model to the solver",
    "baseline": "Works out what doing nothing costs in each scenario",
    "start": "Cuts each scenario into months, and finds a design to start from",
    "regret": "Solves each scenario alone, and tries its design in the others",
    "resume": "Takes up the work of an earlier run",
    "fallback": "Takes grid power and boilers alone, as the search found nothing cheaper",
}
_PHASES = {
    "lp": ("LP warm start", GREEN, "circle"),
    "search": ("LP, other design", ORANGE, "triangle"),
    "dive": ("Dive", PURPLE, "diamond"),
    "milp": ("MILP", INK, "square"),
}
_MOST_PROFILE_CHARTS = 6
#: Early costs and bounds that are further than this from the last would flatten the chart.
_NEAR = 0.5


def search(plan: AuditedPlan) -> Section:
    parts = *progress_of(plan.record), *_cut_loop(plan.record), *_profiles(plan)
    return Section("How the plan was found", parts)


def progress_of(record: Record) -> Iterator[Chart | Table | str]:
    stages = [
        (stage.name, _STAGES.get(stage.name, ""), number(stage.seconds, 1), money(stage.cost))
        for stage in record.stages
    ]
    yield f"This section is for the specialist. The method was '{record.settings.method}'."
    yield Table("", ("Stage", "What it does", "Seconds", "Best plan"), stages, labels=2)
    yield from _progress(record)


def _progress(record: Record) -> Iterator[Chart]:
    ends = np.cumsum([stage.seconds for stage in record.stages])
    end = max(0.01, *ends[-1:], *(step.seconds for step in record.history))
    kinds = ("Best plan so far", BLUE, "cost"), ("Proven floor", VERMILION, "bound")
    series, firsts, trimmed = [], [], False
    for label, colour, key in kinds:
        known = [
            (s.seconds, getattr(s, key)) for s in record.history if getattr(s, key) is not None
        ]
        if known:
            x, y = np.transpose(known)
            near = np.abs(y - y[-1]) <= _NEAR * abs(y[-1])
            x, y, trimmed = x[near], y[near], trimmed or not near.all()
            series.append(Series(label, colour, np.r_[np.repeat(x, 2)[1:], end], np.repeat(y, 2)))
            firsts.append(Series(label, colour, x[:1], y[:1]))
    if not series:
        return
    plot = drawing.canvas("Seconds", priced("Lifetime cost"), x_range=drawing.limits(0, 1.02 * end))
    plot.y_range.range_padding = 0.3  # room for the stages' names
    drawing.legend(plot, [one.label for one in series])
    drawing.lines(plot, series)
    drawing.dots(plot, firsts, named=False)
    for stage, stop in zip(record.stages, ends.tolist(), strict=True):
        if stage.seconds > 0.06 * end:
            drawing.divider(plot, stop - stage.seconds, stage.name)
    caption = "The best possible plan lies between the two lines." if series[1:] else ""
    caption += f" Early values over {_NEAR:.0%} from the last are left out." if trimmed else ""
    yield Chart("progress", "Cost and floor over time", plot, caption)


def _by_phase(iterates: Sequence[Iterate], key: str) -> list[Series]:
    series = []
    for phase, (label, colour, marker) in _PHASES.items():
        if own := [at for at, iterate in enumerate(iterates) if iterate.phase == phase]:
            values = [getattr(iterates[at], key) for at in own]
            series.append(Series(label, colour, np.add(own, 1), values, marker))
    return series


def _cut_loop(record: Record) -> Iterator[Chart]:
    if not record.iterates:
        return
    objective = "Iterates may break constraints that are not yet added, so they are not plans."
    if record.settings.method == "refined":
        objective = "On typical days only: these are estimates, not costs of the full horizon."
    for key, title, unit, caption in (
        ("objective", "The cut loop's objective", priced("Objective"), objective),
        ("rows", "The cut loop's size", "Constraints", "Each round adds the constraints it broke."),
    ):
        plot = drawing.trends("Iterate", unit, _by_phase(record.iterates, key), joined=False)
        drawing.whole_ticks(plot.below[0])
        yield Chart(f"iterates_{key}", title, plot, caption, "half")


def _profiles(plan: AuditedPlan) -> Iterator[Chart | str]:
    known = {"grid_kw": ("Power bought", "kW", INK)}
    for group in groups_of(plan):
        for name in group.names:
            for variable, (what, unit) in group.kind.PROFILES.items():
                shown_as = f"{shortened(name)}: {what}", unit, group.colour
                known |= {f"{variable}[{name}{bank}]": shown_as for bank in ("", ",0")}
    shown = [e for e in plan.record.profiles if e.family in known and np.any(e.profiles)]
    if not shown:
        return
    day = (plan.instance.loads.timestamps[0] + np.timedelta64(shown[0].day, "D")).item()
    yield (
        "The coarse level builds each day from a few daily shapes, called profiles. Here are those "
        f"on offer on {day.day} {day:%B %Y} for the grid and the installed equipment, as far as "
        "room allows; summary.json has them all."
    )
    for at, example in enumerate(shown[:_MOST_PROFILE_CHARTS], start=1):
        title, unit, colour = known[example.family]
        plot = drawing.canvas("Hours into the day", unit, height=180)
        shapes = [
            Series("", colour, np.arange(len(shape)) * plan.instance.loads.step_hours, shape)
            for shape in example.profiles
        ]
        drawing.lines(plot, shapes, named=False, width=1)
        plot.y_range.start = 0
        if unit == "Units":
            drawing.whole_ticks(plot.left[0])
        yield Chart(f"profiles_{at}", title, plot, width="third")
