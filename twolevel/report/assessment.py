"""How much of the saving survives: the replay, the tornado chart and the outages."""

from calendar import month_abbr
from collections.abc import Iterator, Mapping

import numpy as np

from twolevel.cogen.results.assessment import Assessment, Outages, Replay, Sensitivity
from twolevel.cogen.results.findings import (
    SHOWN_HOURS,
    break_even,
    in_its_unit,
    replay_cautions,
    replay_notes,
)
from twolevel.report import drawing
from twolevel.report.drawing import BLUE, INK, ORANGE, SKY, VERMILION, Series
from twolevel.report.page import Chart, Section, Table
from twolevel.report.words import counted, currency, money, number, percent, priced

_INPUTS = {
    "electricity": "Price of power",
    "demand": "Demand charges",
    "gas": "Price of gas",
    "capital": "Price of equipment",
    "load": "All demands",
}
_SHADES = {-0.3: BLUE, 0.3: VERMILION, -0.1: SKY, 0.1: ORANGE}
_ROW_HEIGHT = 40


def expectation(found: Assessment | None) -> str:
    """For the first screen."""
    if found is None or found.replay is None:
        return (
            "That saving takes perfect foresight: run "
            f'"twolevel assess DIR{" --only replay" * bool(found)}" on this folder to see how '
            "much of it to expect."
        )
    replay, planned = found.replay, found.planned_net_present_value
    how = "a perfect forecast" if replay.forecast == "perfect" else "real forecasts"
    how += " and breakdowns" * replay.with_failures
    what = f"a saving of {money(replay.expected)}"
    if round(replay.expected) < 0:
        what = f"a loss of {money(-replay.expected)}"
    return f"With {how}, expect {what}, against the {money(planned)} that is planned."


def assessment_cautions(found: Assessment | None) -> tuple[str, ...]:
    return tuple(replay_cautions(found.replay)) if found and found.replay else ()


def assessed(found: Assessment | None) -> Iterator[Section]:
    if found and found.replay:
        yield Section("The saving to expect", [*_replay(found.replay, found)])
    if found and (inputs := found.sensitivity):
        parts = _tornado(inputs, found.planned_net_present_value), _changes(inputs)
        yield Section("If prices or demands change", parts)
    if found and found.outages:
        yield Section("If the grid fails", [*_outages(found.outages)])


def _replay(replay: Replay, found: Assessment) -> Iterator[Chart | Table | str]:
    known = "the true loads and sun" if replay.forecast == "perfect" else "a forecast from the past"
    yield (
        f"The plant was run for {counted(len(replay.net_present_value), 'sampled year')} by a "
        "controller that knows the tariff, the service dates, the plan's monthly peaks and "
        f"{known}. Each year's result stands for the whole lifetime, so the spread is that of "
        "single years. " + " ".join(replay_notes(replay))
    )
    rows = [
        ("Planned saving", money(found.planned_net_present_value)),
        ("Less what is lost to forecasts and control", money(replay.forecast_loss)),
        ("Less what is lost to breakdowns", money(replay.failure_loss)),
        ("Saving to expect", money(replay.expected)),
    ]
    error = replay.standard_error
    caption = "One sample has no sampling error to show."
    if error is not None:
        caption = f"The standard error of the sampling is {money(error)}."
    yield Table("", ("", "In today's money"), rows, caption, totalled=True)
    values = np.sort(replay.net_present_value)
    x, planned = np.arange(1, len(values) + 1), found.planned_net_present_value
    plot = drawing.canvas("Sampled years, from the worst to the best", priced("Lifetime saving"))
    drawing.legend(plot, ["A sampled year", "Planned"])
    drawing.bars(plot, [Series("A sampled year", BLUE, x, values)])
    drawing.lines(plot, [Series("Planned", INK, [0.5, len(x) + 0.5], [planned] * 2)])
    drawing.whole_ticks(plot.below[0])
    spread = ", ".join(f"{at}th {money(value)}" for at, value in replay.percentiles.items())
    yield Chart("replay", "The sampled years", plot, f"The percentiles are: {spread}.")
    counts = [("Breakdowns", replay.failures), ("Units that trip early", replay.early_stops)]
    counts += [(f"Unmet {name}, kWh", kwh) for name, kwh in replay.unmet_kwh.items()]
    yield Table("", ("", "In a mean year"), [(what, number(count, 1)) for what, count in counts])


def _tornado(inputs: Mapping[str, Sensitivity], planned: float) -> Chart:
    known = {
        name: {
            c: v for c, v in zip(own.changes, own.net_present_value, strict=True) if v is not None
        }
        for name, own in inputs.items()
    }
    names = sorted(known, key=lambda name: -np.ptp([*known[name].values()]))
    rows = drawing.limits(len(names) - 0.4, -0.6)
    plot = drawing.canvas(
        priced("Lifetime saving"), "", 90 + _ROW_HEIGHT * len(names), y_range=rows
    )
    plot.below[0].formatter = plot.left[0].formatter
    bars = [
        Series(
            f"{abs(change):.0%} {'more' if change > 0 else 'less'}",
            shade,
            [planned, own[change]],
            [row] * 2,
        )
        for change, shade in _SHADES.items()
        for row, own in enumerate(map(known.__getitem__, names))
        if change in own
    ]
    drawing.legend(plot, [bar.label for bar in bars], "whole")
    drawing.lines(plot, bars, width=0.55 * _ROW_HEIGHT)
    drawing.name_ticks(plot.left[0], {row: _INPUTS[name] for row, name in enumerate(names)})
    drawing.divider(plot, 0, "break-even")
    caption = "One input changes at a time. The purchases stay, and the plant is run to suit."
    return Chart("tornado", "The saving as each input changes", plot, caption)


def _changes(inputs: Mapping[str, Sensitivity]) -> Table:
    def cell(own: Sensitivity, at: int) -> str:
        value, mark = own.net_present_value[at], "*" * (own.changes[at] in own.topped_up)
        return "no plan" if value is None else money(value) + mark

    shown = {at: c for at, c in enumerate(next(iter(inputs.values())).changes) if c}
    rows = [
        (
            _INPUTS[name],
            in_its_unit(own, own.level, currency()),
            *(cell(own, at) for at in shown),
            break_even(own, currency()),
        )
        for name, own in inputs.items()
    ]
    caption = "Prices are means over the first year, before escalation."
    if any(own.topped_up for own in inputs.values()):
        caption += (
            " A * marks a plan with the further boilers or chillers that doing nothing needs."
        )
    header = "Input", "Today", *(f"{change:+.0%}" for change in shown.values()), "Break-even"
    return Table("", header, rows, caption, labels=2, remarks=1)


def _outages(outages: Outages) -> Iterator[Chart | Table | str]:
    yield (
        "An outage was started in every step of the first year, from the plan's battery levels. "
        f"Solar, generators and batteries had to meet {percent(outages.critical_share, 0)} of the "
        f"demand for power{', with units failing at random' * outages.with_failures}. Heat and "
        "minimum loads were left out, and the fuel was taken to keep coming."
    )
    plot = drawing.canvas("Hours", "% of outages survived", y_range=drawing.limits(0, 102))
    curve = Series("", BLUE, outages.hours, 100 * np.array(outages.survived))
    drawing.lines(plot, [curve], named=False)
    yield Chart("survival", "How long the plant lasts", plot, width="half")
    hours = np.array(outages.mean_hours, dtype=float)
    plot = drawing.hour_map("Hours", month_abbr[1:], hours)
    caption = f"The mean time survived, counted up to {outages.hours[-1]} hours."
    yield Chart("survival_map", "By the start of the outage", plot, caption, "half")
    shares = [percent(outages.survived[hours - 1], 1) for hours in SHOWN_HOURS]
    yield Table("", ("", *(counted(h, "hour") for h in SHOWN_HOURS)), [("Survived", *shares)])
