"""A study's scenarios, each read as a study of its own."""

from collections.abc import Iterator
from itertools import product

from twolevel.cogen.equipment.generator import Generator
from twolevel.cogen.study import keys
from twolevel.cogen.study.file import load_study, scenario_of
from twolevel.cogen.study.instance import Instance, read_instance
from twolevel.errors import InputError, naming
from twolevel.method.risk import MOST_SCENARIOS, Risk, check_extent


def with_samples(study: keys.Study) -> keys.Study:
    """With `risk.breakdown_samples` written out: that many scenarios for each that it has."""
    if not (study.risk and (count := study.risk.breakdown_samples)):
        return study
    given = study.scenarios or {"breakdowns": keys.Scenario()}
    if len(given) * count > MOST_SCENARIOS:
        raise InputError(
            f"risk.breakdown_samples makes {len(given) * count:,} scenarios, which is beyond the "
            f"limit of {MOST_SCENARIOS:,}"
        )
    each = [scenario_of(study, name) for name in study.scenarios or ()] or [study]
    if not any(g.reliability for own in each for g in own.of_kind(Generator).values()):
        raise InputError(
            "risk.breakdown_samples needs a generator with mean_hours_to_failure and "
            "mean_hours_to_repair"
        )
    samples, first = dict[str, keys.Scenario](), MOST_SCENARIOS * (study.site.breakdown_seed or 0)
    for (name, scenario), number in product(given.items(), range(1, count + 1)):
        seed = {"site.breakdown_seed": (first + len(samples)) % 2**32}
        samples[f"{name}-{number}"] = scenario.model_copy(update=seed)
    risk = study.risk.model_copy(update={"breakdown_samples": None})
    return study.model_copy(update={"scenarios": samples, "risk": risk})


def read_scenarios(study: keys.Study) -> Iterator[tuple[str, Instance]]:
    """One at a time, so that the caller need not hold them all."""
    names, steps = list(study.scenarios or ()), 0
    differing = {bool(scenario_of(study, name).why_years_differ) for name in names}
    if len(differing) > 1 and not (study.site.days or study.site.years):  # some need the lifetime
        study = load_study(study, {"site.years": study.finance.years})
    for name in names:
        with naming(name):
            instance = read_instance(scenario_of(study, name))
        if not steps:
            check_extent([steps := instance.loads.steps] * len(names), "steps")
        if instance.loads.steps != steps:
            raise InputError(
                f"scenario '{name}' has {instance.loads.steps:,} steps, and '{names[0]}' has "
                f"{steps:,}: give all one horizon, with site.days or site.years"
            )
        yield name, instance


def notes_of(study: keys.Study) -> Iterator[str]:
    """What was assumed in reading the scenarios. A note names those that have it, unless all do."""
    having: dict[str, list[str]] = {}
    for name, instance in read_scenarios(study):
        for note in instance.notes:
            having.setdefault(note, []).append(name)
    for note, names in having.items():
        more = f" and {len(names) - 1} more" * (len(names) > 1)
        yield note if len(names) == len(study.scenarios or ()) else f"In '{names[0]}'{more}: {note}"


def risk_of(study: keys.Study) -> Risk:
    weights, risk = [s.weight for s in (study.scenarios or {}).values()], study.risk or keys.Risk()
    return Risk.of(weights, risk.weight, risk.tail)
