"""An assessment's findings in words, for the terminal and the report."""

from collections.abc import Iterator

from twolevel.cogen.results.assessment import Replay, Sensitivity

SHOWN_HOURS = (1, 4, 8, 24, 72, 168)


def in_its_unit(own: Sensitivity, level: float, currency: str = "") -> str:
    decimals = 0 if abs(level) >= 1000 else 2 if abs(level) >= 1 else 4
    return f"{currency * (not own.unit.startswith('kWh'))}{level:,.{decimals}f} {own.unit}"


def break_even(own: Sensitivity, currency: str = "") -> str:
    if own.break_even is None or own.break_even_level is None:
        return "none found"
    return f"{own.break_even:+.0%}, at {in_its_unit(own, own.break_even_level, currency)}"


def replay_notes(replay: Replay) -> Iterator[str]:
    if not replay.with_failures:
        yield (
            "No generator of the plan has mean_hours_to_failure and mean_hours_to_repair, so none "
            "fails in the replay."
        )
    elif replay.with_planned_failures:
        yield "The planned saving already bears breakdowns. The replay draws others in their place."
    if count := replay.years_left_out:
        yield (
            f"No sample fell on {count:,} of the horizon's years, counting each scenario's, so any "
            "trouble there goes unseen. More --samples reach more of them."
        )


def replay_cautions(replay: Replay) -> Iterator[str]:
    if unmet := [
        f"{kwh:,.0f} kWh of {name}" for name, kwh in replay.unmet_kwh.items() if kwh >= 0.5
    ]:
        yield (
            f"In the replay, {' and '.join(unmet)} go unmet in a mean year. The saving puts no "
            "price on that."
        )
    if broken := [
        f"{name.replace('_', ' ')} by {by:,.3g}" for name, by in replay.broken_limits.items()
    ]:
        yield f"To meet the demand, some year of the replay had to break: {', '.join(broken)}."
