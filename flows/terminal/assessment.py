"""What an assessment prints."""

from flows.terminal.tables import aligned
from twolevel.cogen.results.assessment import Assessment, Replay, Sensitivity
from twolevel.cogen.results.findings import SHOWN_HOURS, break_even, replay_cautions, replay_notes


def assessment_table(found: Assessment) -> str:
    sections = [[("Planned saving", f"{found.planned_net_present_value:,.0f}")]]
    if found.replay:
        sections[0] += _replayed(found.replay)
    if inputs := found.sensitivity:
        ends = ((name, _ends(own)) for name, own in inputs.items())
        sections.append([("The saving, with", "30% less; 30% more"), *ends])
        sections.append([("Break-even", ""), *((n, break_even(own)) for n, own in inputs.items())])
    if outages := found.outages:
        shares = ((f"{h} h", f"{outages.survived[h - 1]:.1%}") for h in SHOWN_HOURS)
        sections.append(
            [(f"Outages, at {outages.critical_share:.0%} of the demand", "survived"), *shares]
        )
    notes = (*replay_cautions(found.replay), *replay_notes(found.replay)) if found.replay else ()
    return "\n\n".join([*aligned(sections), *notes])


def _replayed(replay: Replay) -> list[tuple[str, str]]:
    error = replay.standard_error
    return [
        ("Lost to forecasts and control", f"{round(replay.forecast_loss):,}"),
        ("Lost to breakdowns", f"{round(replay.failure_loss):,}"),
        ("Saving to expect", f"{round(replay.expected):,}"),
        ("Its standard error", "unknown" if error is None else f"{error:,.0f}"),
        *((f"{at}th percentile", f"{round(value):,}") for at, value in replay.percentiles.items()),
    ]


def _ends(own: Sensitivity) -> str:
    ends = own.net_present_value[0], own.net_present_value[-1]
    return "; ".join("no plan" if value is None else f"{round(value):,}" for value in ends)
