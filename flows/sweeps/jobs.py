"""Make a case ready to run, and name it after its inputs."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from pydantic import BaseModel

from flows.cluster.sealed import release
from flows.experiments.experiment import Experiment, label_of, model_experiment, study_experiment
from flows.store.groups import Store
from flows.sweeps.cases import Case
from flows.sweeps.outcome import (
    Outcome,
    outcome_of_model,
    outcome_of_plan,
    outcome_of_scenario_plan,
    outcome_of_scenario_solution,
)
from twolevel.cogen.study.instance import read_instance
from twolevel.cogen.study.keys import Study
from twolevel.cogen.study.scenarios import read_scenarios, risk_of
from twolevel.errors import InputError
from twolevel.method.model.declaration import TwoStageModel
from twolevel.method.model.scenarios import Scenarios
from twolevel.method.settings import Settings
from twolevel.output import check_folder_names
from twolevel.report.sweep.table import SITE

_PLAIN = frozenset({str, int, bool, type(None)})


@dataclass(frozen=True, eq=False)
class Job:
    """If it is `recognisable`, its folder's name has a hash of all that its result depends on.

    No hash covers what a model's `build` function does. Such a job always goes to a worker, which
    compiles the model and looks for that in the store.
    """

    case: Case
    experiment: Experiment[Outcome]
    recognisable: bool

    @property
    def folder(self) -> str:
        return self.experiment.label


def prepare(case: Case, store: Store | None) -> Job:
    subject, options, place = case.subject, case.options, case.place
    if isinstance(subject, InputError):
        raise subject
    settings = Settings(**options.model_dump(exclude={"per_unit"}))
    if isinstance(subject, TwoStageModel):
        label = label_of(place["study"], options.method, fingerprint(place["study"], options))
        solve = model_experiment(label, subject, settings, store)
        return Job(case, solve.then(outcome_of_model), recognisable=False)
    horizon = (f"{place[unit]}{unit[0]}" for unit in ("years", "days") if unit in place)
    if isinstance(subject, Scenarios) or subject.scenarios:
        return _over_scenarios(case, subject, settings, store, horizon)
    instance = read_instance(subject)
    inputs = fingerprint(release(), instance, options)
    label = label_of(_short_name(case), options.method, *horizon, inputs)
    experiment = study_experiment(label, instance, options.per_unit, settings, store)
    return Job(case, experiment.then(outcome_of_plan), recognisable=True)


def _over_scenarios(
    case: Case,
    subject: Study | Scenarios,
    settings: Settings,
    store: Store | None,
    horizon: Iterable[str],
) -> Job:
    from flows.experiments.scenarios import in_one_task, of_model, of_study  # slow to import

    name, options = case.place["study"], case.options
    if isinstance(subject, Scenarios):
        try:
            check_folder_names(subject.models)
        except ValueError as error:
            raise InputError(f"in a sweep each scenario gets a folder, and {error}") from None
        label = label_of(name, options.method, fingerprint(name, options))
        solve = in_one_task(label, of_model(subject), settings, store)
        return Job(case, solve.then(outcome_of_scenario_solution), recognisable=False)
    instances = dict(read_scenarios(subject))
    inputs = fingerprint(release(), instances, risk_of(subject), options)
    label = label_of(_short_name(case), options.method, *horizon, inputs)
    plan = in_one_task(
        label, of_study(subject, settings, options.per_unit, instances), settings, store
    )
    return Job(case, plan.then(outcome_of_scenario_plan), recognisable=True)


def _short_name(case: Case) -> str:
    return str(case.place.get(SITE) or Path(case.place["study"]).stem)


def fingerprint(*values: object) -> str:
    """A hash of what was read, and not of where it was read from."""
    parts: list[bytes] = []
    _add_parts(values, parts)
    content = b"".join([b"%d:%b" % (len(part), part) for part in parts])
    return hashlib.sha256(content).hexdigest()[:12]


def _add_parts(value: Any, parts: list[bytes]) -> None:
    if type(value) in _PLAIN:  # most are, and the other tests are slow
        return parts.append(repr(value).encode())
    if isinstance(value, float):  # a default may be 0 for 0.0
        return parts.append(repr(int(value) if value.is_integer() else value).encode())
    if isinstance(value, list | tuple):
        parts.append(b"%d items" % len(value))
        for item in value:
            _add_parts(item, parts)
    elif isinstance(value, BaseModel):
        _add_parts(list(value), parts)
    elif is_dataclass(value):  # notes quote paths
        names = (field.name for field in fields(value) if field.name != "notes")
        _add_parts([(name, getattr(value, name)) for name in names], parts)
    elif isinstance(value, Mapping):
        _add_parts(list(value.items()), parts)
    elif isinstance(value, np.ndarray):
        parts += repr((value.dtype.str, value.shape)).encode(), value.tobytes()
    elif not isinstance(value, PurePath):
        parts.append(repr(value).encode())
    return None
