"""One purchase with each scenario's figures, and the summary.json that has them."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import FiniteFloat, TypeAdapter

from twolevel.cogen.equipment.catalogue import AS_STORED
from twolevel.cogen.results.assessment import Assessment
from twolevel.cogen.results.audited import AuditedPlan
from twolevel.cogen.results.files import FORMAT, NAMES, opened_summary, read_purchases, record_keys
from twolevel.cogen.results.input_files import InputFiles
from twolevel.cogen.study.designs import recorded
from twolevel.cogen.study.keys import Study
from twolevel.cogen.study.scenarios import risk_of
from twolevel.cogen.study.timeline import Purchases, capital_of, design_of, later_of
from twolevel.errors import InputError, NoPlanError
from twolevel.method.record import Alone, Record, Stage, Status
from twolevel.method.solution import status_of
from twolevel.method.solver.program import relative_gap
from twolevel.output import check_folder_names

FOLDER = "scenarios"
_ALONE = TypeAdapter(dict[str, Alone])


@dataclass(frozen=True)
class Figures:
    """Of one scenario's plan. `checksum` is that of its summary.json."""

    cost: float
    net_present_value: float
    capital: float
    later_capital: float
    first_year_saving: float
    payback_years: float | None
    hours: int
    checksum: str

    @classmethod
    def of(cls, plan: AuditedPlan, checksum: str) -> Self:
        gains, later = plan.comparison, capital_of(plan.instance.study, later_of(plan.purchases))
        money = plan.cost, gains.net_present_value, gains.plan.capital, later, gains.first_saving
        return cls(*money, gains.payback_years, plan.instance.loads.hours, checksum)


@dataclass(frozen=True, eq=False, repr=False)
class AuditedScenarios:
    """`lower_bound` is proven for the scenarios together, or None.

    `alone` has the best design of each scenario, if the regret was asked for.
    """

    study: Study
    purchases: Purchases
    lower_bound: float | None
    record: Record
    alone: dict[str, Alone]
    _figures: Mapping[str, Figures]
    #: The cautions of the scenarios' own reports, each with the scenarios that have it.
    _cautions: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    assessment: Assessment | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if (bound := self.lower_bound) is not None:
            if bound > self.cost + 1e-5 * abs(self.cost) + 0.01:
                raise NoPlanError("the plan failed its audit: it costs less than the model allows")
            object.__setattr__(self, "lower_bound", min(bound, self.cost))

    def __repr__(self) -> str:
        return f"{type(self).__name__}(design={self.design}, cost={self.cost:.2f}, gap={self.gap})"

    @property
    def design(self) -> dict[str, int]:
        """All the units that are bought."""
        return design_of(self.study, self.purchases)

    @property
    def weights(self) -> dict[str, float]:
        """They add up to one."""
        return dict(zip(self._figures, risk_of(self.study).probabilities.tolist(), strict=True))

    @property
    def cost(self) -> float:
        """The scenarios' audited costs: their mean, mixed with the worst as `[risk]` says."""
        return risk_of(self.study)([figures.cost for figures in self._figures.values()])

    @property
    def net_present_values(self) -> dict[str, float]:
        """Each against doing nothing in that same scenario."""
        return {name: figures.net_present_value for name, figures in self._figures.items()}

    @property
    def gap(self) -> float | None:
        return None if self.lower_bound is None else relative_gap(self.cost, self.lower_bound)

    @property
    def status(self) -> Status:
        return status_of(self.gap, self.record.settings.gap)

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self.record.stages


def mean_of(plan: AuditedScenarios, figure: str) -> float:
    return sum(w * getattr(plan._figures[name], figure) for name, w in plan.weights.items())


def chance_of_loss(plan: AuditedScenarios) -> float:
    return sum(
        plan.weights[name] for name, npv in plan.net_present_values.items() if round(npv) < 0
    )


def doubts(plan: AuditedScenarios) -> Iterator[str]:
    """The gap is on all scenarios together, so one that counts for little can be well off."""
    if plan.lower_bound is None:
        return
    room, kept = plan.cost - plan.lower_bound, 1 - risk_of(plan.study).weight
    losing = {name: -npv for name, npv in plan.net_present_values.items() if round(npv) < 0}
    if names := [name for name, loss in losing.items() if loss * kept * plan.weights[name] < room]:
        more = f" and {len(names) - 1} more" * (len(names) > 1)
        yield (
            f"The gap leaves it open whether a better schedule would undo the loss in {names[0]}"
            f"{more}. A smaller gap, or a greater weight, may settle that."
        )


def losses(
    plan: AuditedScenarios,
) -> list[tuple[str | None, Mapping[str, float], list[float | None]]]:
    """The purchase, under None, and then each scenario's own design, with what it would lose.

    That is its cost in each scenario, less that of the best design known for that scenario.
    """
    chosen: dict[str, float | None] = {name: own.cost for name, own in plan._figures.items()}
    design = recorded(plan.purchases, plan.study)
    rows = {None: Alone(design, chosen)} | {
        name: Alone(own.design, chosen) if own.design == design else own
        for name, own in plan.alone.items()
    }
    best = {
        name: min(cost for row in rows.values() if (cost := row.costs[name]) is not None)
        for name in chosen
    }
    return [
        (whose, row.design, [None if c is None else c - best[n] for n, c in row.costs.items()])
        for whose, row in rows.items()
    ]


def scenarios_summary(plan: AuditedScenarios) -> dict[str, Any]:
    own = {name: dict(vars(figures)) for name, figures in plan._figures.items()}
    hours = [figures.pop("hours") for figures in own.values()]
    checksums = {f"{FOLDER}/{name}/summary.json": own[name].pop("checksum") for name in own}
    return {
        "format": FORMAT,
        **{key: getattr(plan, key) for key in ("design", "cost", "lower_bound", "gap", "status")},
        "purchases": [asdict(purchase) for purchase in plan.purchases],
        "hours": hours[0],
        "scenarios": {name: {"weight": w, **own[name]} for name, w in plan.weights.items()},
        "mean_cost": mean_of(plan, "cost"),
        "mean_net_present_value": mean_of(plan, "net_present_value"),
        "chance_of_loss": chance_of_loss(plan),
        **({"alone": _ALONE.dump_python(plan.alone)} if plan.alone else {}),
        "study": plan.study.model_dump(mode="json", exclude_none=True),
        **record_keys(plan.record),
        "sha256": checksums,
    }


def read_scenarios_summary(
    folder: str | os.PathLike[str],
) -> tuple[Study, Purchases, float | None, Record, dict[str, Alone], dict[str, str]]:
    """The last is the checksum of each scenario's summary."""
    with opened_summary(folder) as summary:
        study = Study.model_validate(summary["study"], context=AS_STORED)
        names, each = list(study.scenarios or ()), summary["scenarios"].values()
        if not names or names != list(summary["scenarios"]):
            raise ValueError("its scenarios are not those of its study")
        risk = risk_of(study)
        if not np.allclose(risk.probabilities, [own["weight"] for own in each]):
            raise ValueError("its weights are not those of its study")
        if not np.isclose(risk([own["cost"] for own in each]), summary["cost"], rtol=1e-9):
            raise ValueError("its cost does not follow from its scenarios' costs")
        return (
            study,
            read_purchases(summary, study),
            TypeAdapter[float | None](FiniteFloat | None).validate_python(summary["lower_bound"]),
            TypeAdapter(Record).validate_python(summary),
            _ALONE.validate_python(summary.get("alone", {})),
            {name: summary["sha256"][f"{FOLDER}/{name}/summary.json"] for name in names},
        )


def scenarios_in(folder: Path) -> list[str]:
    """Those of the result that is there. A plain result, or none, has no scenarios."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        names = list(json.loads((folder / "summary.json").read_bytes())["scenarios"].keys())
        check_folder_names(names)
        return names
    return []


def remove_scenarios(folder: Path, names: list[str], study: Study) -> None:
    """Those of an earlier result must not pass for the new one's. The study's files stay."""
    for name in names:
        for file in NAMES:
            with suppress(OSError, InputError):
                InputFiles([study]).check_survive(folder / FOLDER / name, [file])
                (folder / FOLDER / name / file).unlink()
        for emptied in (folder / FOLDER / name, folder / FOLDER):
            with suppress(OSError):
                emptied.rmdir()
