"""Whose building an experiment is about, and in which currency: what a portfolio may add up."""

from collections import defaultdict
from collections.abc import Sequence

from flows.sweeps.cases import Case
from twolevel.cogen.study.keys import Study
from twolevel.report.sweep.table import SITE


def labels_of(cases: Sequence[Case]) -> dict[int, dict[str, str]]:
    """By family, and then by column of results.csv.

    A study with no name is a variant of any other that has its loads. A mix that makes no valid
    study has the labels of one that does.
    """
    families = {case.family: case for case in cases}
    studies = {at: c.subject for at, c in families.items() if isinstance(c.subject, Study)}
    loads = {at: _loads_of(study) for at, study in studies.items()}
    sharing: dict[str, dict[str, str | None]] = defaultdict(dict)
    for at, study in studies.items():
        sharing[loads[at]][families[at].place["study"]] = study.site.name
    labels = {}
    for at, study in studies.items():
        name, names = study.site.name, sharing[loads[at]]
        if not name and len(names) > 1:
            name = next(filter(None, names.values()), f"Site of {next(iter(names))}")
        given = {SITE: name, "currency": study.finance.currency}
        given["estimated"] = " and ".join(study.site.bills)
        labels[at] = {key: label for key, label in given.items() if label}
    usual = {_source(families[at]): own for at, own in labels.items()}
    return {at: labels.get(at, usual.get(_source(case), {})) for at, case in families.items()}


def _source(case: Case) -> tuple[str, str | None]:
    return case.place["study"], case.place.get(SITE)


def _loads_of(study: Study) -> str:
    if (loads := study.site.loads) is None:
        return repr((study.site.building, study.site.seed, study.site.bills))
    return repr(loads.model_copy(update={"file": loads.file.resolve()}))
