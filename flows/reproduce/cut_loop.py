"""Inside Algorithm 1: its first MILP iterate, its warm start, and the profiles it is given."""

from collections.abc import Iterator, Mapping, Sequence

from flows.reproduce.exhibits import by_building
from flows.reproduce.folder import Run
from flows.reproduce.scale import Scale
from twolevel.method.record import Iterate
from twolevel.report import drawing
from twolevel.report.drawing import COLOURS, MARKERS, Series
from twolevel.report.page import Chart, Section, Table
from twolevel.report.words import ABSENT, counted, money, number, percent

_RULES = {"paper": "k-means", "paper-sampled": "Sampled", "local": "Local", "priced": "Priced"}


def mu(semi: Run, coarse: Run) -> tuple[float | None, bool]:
    """The paper's μ, and whether both of the solves behind it ran to their end."""
    iterates = coarse.iterates("milp")
    if not (semi.cost and iterates):
        return None, False
    final = semi.finished and (coarse.finished or len(iterates) > 1)
    return (semi.cost - iterates[0].objective) / semi.cost, final


def first_iterate(runs: Sequence[Run], scale: Scale) -> Section:
    semi = {(run.building, run.horizon): run for run in runs if run.method == "semi-coarse"}
    rows, points = [], []
    for run in runs:
        if run.method != "coarse" or (twin := semi.get((run.building, run.horizon))) is None:
            continue
        (gap, final), iterates = mu(twin, run), run.iterates("milp")
        first = iterates[0] if iterates else None
        share = first.seconds / max(sum(i.seconds for i in iterates), 1e-9) if first else None
        points.append((run, None if gap is None else 100 * gap, final))
        rows.append(
            [
                *(run.building, str(run.horizon), money(twin.cost)),
                *(money(first.objective if first else None), percent(gap, 3)),
                *(number(len(iterates) or None), percent(share, 0)),
                "finished" if twin.finished and run.finished else "not finished",
            ]
        )
    unit = scale.unit.capitalize()
    header = (
        "Semi-coarse cost",
        "First iterate",
        "μ",
        "MILP iterates",
        "First one's time",
        "Outcome",
    )
    return Section(
        "The first coarse iterate",
        [
            "μ is how far the first MILP iterate's objective lies below the semi-coarse cost, as a "
            "share of that cost. Both solves stop at a gap of 1%, so μ can be negative.",
            *by_building("mu", "μ", (unit, "μ, %"), points, logarithmic=False),
            Table("", ["Building", unit, *header], rows, remarks=1),
        ],
    )


def _at(horizon: int, scale: Scale) -> str:
    return f"A horizon of {counted(horizon, scale.unit.removesuffix('s'))}."


def warm_start(runs: Sequence[Run], cold: Sequence[Run], scale: Scale) -> Section:
    warm = {r.building: r for r in runs if (r.method, r.horizon) == ("coarse", scale.cold_horizon)}
    pairs = [{"With": warm[r.building], "Without": r} for r in cold if r.building in warm]
    rows = [
        [
            *(run.building, label.lower()),
            *(
                number(value, decimals) if run.record else ABSENT
                for own in (run.iterates("lp"), run.iterates("milp"))
                for value, decimals in ((len(own), 0), (sum(i.seconds for i in own), 2))
            ),
            run.outcome,
        ]
        for pair in pairs
        for label, run in pair.items()
    ]
    header = "Building", "Warm start", "LPs", "LP seconds", "MILPs", "MILP seconds", "Outcome"
    about = f"{_at(scale.cold_horizon, scale)} Only the loop on the final profiles is counted."
    charts: list[Chart] = []
    for pair in pairs:
        if (building := pair["With"].building) == "restaurant":
            charts += _iterates("LP", building, {"With": pair["With"].iterates("lp")})
            charts += _iterates("MILP", building, {k: r.iterates("milp") for k, r in pair.items()})
    return Section(
        "The LP warm start", [about, *charts, Table("", header, rows, labels=2, remarks=1)]
    )


def _iterates(phase: str, building: str, runs: Mapping[str, Sequence[Iterate]]) -> Iterator[Chart]:
    for key, unit in (("rows", "Constraints"), ("seconds", "Seconds")):
        series = [
            Series(
                f"{label} the warm start",
                COLOURS[at],
                range(1, len(own) + 1),
                [getattr(iterate, key) for iterate in own],
                MARKERS[at],
            )
            for at, (label, own) in enumerate(runs.items())
            if own
        ]
        if series:
            plot = drawing.trends(f"{phase} iterate", unit, series, height=230)
            drawing.whole_ticks(plot.below[0])
            title = f"{unit} of each {phase}, {building}"
            yield Chart(f"{phase.lower()}_{key}", title, plot, width="half")


def rules(runs: Sequence[Run], scale: Scale) -> Section:
    found = {(run.building, run.row.place["settings.profiles"]): run for run in runs}

    def cost(run: Run | None) -> str:
        if run is None or run.cost is None:
            return ABSENT if run is None else run.outcome
        return money(run.cost) + ("" if run.finished else " (time limit)")

    def above(run: Run | None, base: Run | None) -> str:
        if run and base and run.finished and base.finished and run.cost and base.cost:
            return percent(run.cost / base.cost - 1, 1)
        return ABSENT

    rows = []
    for building in scale.buildings:
        k_means, *others = own = [found.get((building, rule)) for rule in _RULES]
        rows.append([building, *map(cost, own), *(above(run, k_means) for run in others)])
    names = [*_RULES.values()]
    header = ["Building", *names, *(f"{name} against k-means" for name in names[1:])]
    about = (
        f"{_at(scale.rules_horizon, scale)} The cost of the coarse method's plan, found with the "
        "dive, under the paper's two rules and under twolevel's own two."
    )
    return Section("k-means against sampled profiles", [about, Table("", header, rows)])
