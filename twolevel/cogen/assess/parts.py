"""What an assessment is asked for, and the inquiries that answer it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from twolevel.cogen.assess.inputs import SCALED, levels_of
from twolevel.cogen.assess.jobs import Inquiry, Subject
from twolevel.cogen.assess.outages import survival
from twolevel.cogen.assess.replay import can_fail, replays, year_shares
from twolevel.cogen.assess.sensitivity import sensitivity_to
from twolevel.cogen.results.assessment import Assessment, Forecast
from twolevel.cogen.results.audited import AuditedPlan
from twolevel.schema import Fraction, OneOrMore, Table, Whole

Part = Literal["sensitivity", "replay", "outages"]


class Request(Table):
    only: Annotated[tuple[Part, ...], OneOrMore] = Field(min_length=1)
    samples: Whole = Field(ge=1, le=10_000)
    forecast: Forecast
    critical_share: Fraction
    seed: Whole = Field(ge=0, lt=2**32)


def subject_of(scenario: str, weight: float, plan: AuditedPlan) -> Subject:
    worth, shares = plan.comparison.net_present_value, year_shares(plan.instance)
    study = plan.instance.study
    is_drawn = study.site.breakdown_seed is not None
    future = study.model_dump_json(exclude={"site": {"breakdown_seed"}}) if is_drawn else scenario
    return Subject(
        scenario, weight, worth, shares, can_fail(plan), is_drawn, levels_of(plan), future
    )


def inquiries(request: Request, subjects: Sequence[Subject]) -> dict[str, Inquiry[Any]]:
    """By the name of a part, or of an input. Those that ask again and again come first."""
    inputs = SCALED if "sensitivity" in request.only else ()
    asked: dict[str, Inquiry[Any]] = {name: sensitivity_to(name, subjects) for name in inputs}
    if "replay" in request.only:
        asked["replay"] = replays(subjects, request.samples, request.forecast, request.seed)
    if "outages" in request.only:
        asked["outages"] = survival(subjects, request.critical_share, request.seed)
    return asked


def with_findings(earlier: Assessment, findings: Mapping[str, Any]) -> Assessment:
    """The parts that were not asked for stay as they were."""
    parts = {name: found for name, found in findings.items() if name not in SCALED}
    inputs = {name: findings[name] for name in SCALED if name in findings}
    return replace(earlier, **parts, sensitivity=inputs or earlier.sensitivity)
