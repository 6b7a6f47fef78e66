"""What a sweep is made of, and the cases in the product of its lists."""

import itertools
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import BeforeValidator, Field, StrictInt, model_validator

from flows.sweeps.sites import Site, read_sites
from twolevel.cogen.study.file import load_study, located, read_toml
from twolevel.cogen.study.keys import Study
from twolevel.cogen.study.scenarios import with_samples
from twolevel.errors import InputError
from twolevel.method.model.declaration import TwoStageModel
from twolevel.method.model.scenarios import Scenarios
from twolevel.method.settings import USUAL_AIM, Method, Settings
from twolevel.report.sweep.table import SITE
from twolevel.schema import NonNegative, Table, dotted, validate

MOST_EXPERIMENTS = 20_000
Model = TwoStageModel | Scenarios
Source = str | os.PathLike[str] | Study | Model
Item = TypeVar("Item")

#: Keys that have a list of their own.
_LISTED = {"site.years": "years", "site.days": "days", "settings.method": "methods"}


def _as_list(value: Any) -> list[Any]:
    """One value stands for a list of one. NumPy's numbers become Python's."""
    value = value.tolist() if hasattr(value, "tolist") else value
    items = list(value) if isinstance(value, list | tuple | range) else [value]
    items = [item.tolist() if hasattr(item, "tolist") else item for item in items]
    if not items:
        raise ValueError("needs at least one value")
    if len({repr(item) for item in items}) < len(items):
        raise ValueError("lists a value twice")
    return items


def _flat(table: Any) -> Any:
    return dotted(table)


Listed = Annotated[list[Item], BeforeValidator(_as_list)]
Count = Annotated[StrictInt, Field(ge=1)]


class Options(Settings):
    per_unit: bool = False


class Axes(Table):
    """The lists of a sweep, other than its studies, and the budget that its sites share."""

    sites: Path | None = None
    budget: NonNegative | None = None
    years: Listed[Count] | None = None
    days: Listed[Count] | None = None
    methods: Listed[Method] | None = None
    vary: Annotated[dict[str, Listed[Any]], BeforeValidator(_flat)] = Field(default_factory=dict)
    settings: Options = Options.model_validate({})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.years and self.days:
            raise ValueError("has both years and days: keep one")
        if self.methods and "method" in self.settings.model_fields_set:
            raise ValueError("has both methods and settings.method: keep one")
        for key in self.vary.keys() & _LISTED.keys():
            raise ValueError(f"vary cannot have {key}: list its values as {_LISTED[key]}")
        return self


class _SweepTable(Axes):
    studies: Listed[str]


class _SweepFile(Table):
    sweep: _SweepTable


@dataclass(frozen=True, eq=False)
class Case:
    """One experiment. `subject` is an error if this mix of values makes no valid study.

    `place` has its values, by column of results.csv. Cases of one `family` differ in their
    settings alone, and so may share a pool.
    """

    number: int
    place: dict[str, Any]
    subject: Study | Model | InputError
    options: Options
    family: int


def read_sweep(file: str | os.PathLike[str]) -> tuple[list[Case], Axes]:
    """Paths in a sweep file are relative to it."""
    path = Path(file)
    table = validate(_SweepFile, read_toml(path), str(path)).sweep
    if table.sites:
        table = table.model_copy(update={"sites": located(table.sites, path.parent)})
    with chdir(path.parent):
        return expand({name: name for name in table.studies}, table, str(path)), table


def expand(studies: Mapping[str, Source], axes: Axes, origin: str) -> list[Case]:
    """The product of the lists. A value that is wrong in every mix is refused here and now."""
    sites = read_sites(axes.sites) if axes.sites else {}
    horizon = {unit: values for unit in ("years", "days") if (values := getattr(axes, unit))}
    methods = axes.methods or [axes.settings.method]
    lists: dict[str, list[Any]] = {"study": [*studies], **({SITE: [*sites]} if sites else {})}
    lists |= {**horizon, "method": methods}
    for key in axes.vary.keys() & {*lists, "years", "days", SITE}:
        raise InputError(f"{origin}: vary.{key} is not a key of a study or of the settings")
    lists |= axes.vary
    varied = {*axes.vary, *(["site.years", "site.days"] if horizon else [])}
    for site in sites.values():
        for key in sorted(site.changes.keys() & varied):
            raise InputError(f"{site.place}: {key} is set here and by a list of {origin}: keep one")
    if not 0 < (count := math.prod(map(len, lists.values()))) <= MOST_EXPERIMENTS:
        raise InputError(
            f"{origin}: it has {count:,} experiments, and a sweep takes 1 to {MOST_EXPERIMENTS:,}"
        )
    cases = list(_product(studies, sites, lists, axes.settings, origin))
    for key, values in lists.items():
        sound = {id(case.place[key]) for case in cases if not isinstance(case.subject, InputError)}
        for value in values:
            if id(value) not in sound:
                faults = (case.subject for case in cases if case.place[key] is value)
                raise InputError(f"{origin}: {next(faults)}")
    if axes.budget is not None:
        _check_budget(cases, origin)
    return cases


def _check_budget(cases: list[Case], origin: str) -> None:
    if any(isinstance(case.subject, Model) for case in cases):
        raise InputError(f"{origin}: a budget needs studies, since a model has no capital")
    studies = (case.subject for case in cases if isinstance(case.subject, Study))
    if len(currencies := sorted({study.finance.currency or "$" for study in studies})) > 1:
        raise InputError(
            f"{origin}: one budget cannot fund sites in {' and '.join(currencies)}: "
            "give all one finance.currency, or make a sweep for each"
        )


def _product(
    studies: Mapping[str, Source],
    sites: Mapping[str, Site],
    lists: dict[str, list[Any]],
    options: Options,
    origin: str,
) -> Iterator[Case]:
    families: dict[str, tuple[int, Study | Model | InputError]] = {}
    for number, values in enumerate(itertools.product(*lists.values())):
        place = dict(zip(lists, values, strict=True))
        settings, changes = options.model_dump(exclude_unset=True), {}
        if "gap" not in settings and options.aim == USUAL_AIM:  # a gap may yet be given
            del settings["aim"]
        for key, value in list(place.items())[1:]:
            if key == "method" or key.startswith("settings."):
                settings[key.removeprefix("settings.")] = value
            elif key != SITE:
                changes[f"site.{key}" if key in ("years", "days") else key] = value
        if (family := repr((place["study"], place.get(SITE), changes))) not in families:
            site = sites.get(place.get(SITE, ""))
            subject = _subject(place["study"], studies, (site.changes if site else {}) | changes)
            if site and isinstance(subject, InputError):
                subject = InputError(f"{site.place}: {subject}")
            families[family] = len(families), subject
        checked = validate(Options, settings, f"{origin}: settings")
        yield Case(number, place, families[family][1], checked, families[family][0])


def _subject(
    name: str, studies: Mapping[str, Source], changes: dict[str, Any]
) -> Study | Model | InputError:
    if isinstance(source := studies[name], Model):
        if changes:
            return InputError(f"'{name}' is a model, not a study, so it has no {min(changes)}")
        return source
    try:
        return with_samples(load_study(source, changes))
    except InputError as error:
        return error
