"""One purchase for several scenarios, with a whole plan for each: what their solve returns."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from twolevel.cogen.finance.baseline import Baseline
from twolevel.cogen.results import proforma
from twolevel.cogen.results.assessment import Assessment, assessment_file, read_assessment
from twolevel.cogen.results.files import NAMES, check_inputs_survive, checksum, result_files
from twolevel.cogen.results.scenarios import (
    FOLDER,
    AuditedScenarios,
    Figures,
    read_scenarios_summary,
    remove_scenarios,
    scenarios_in,
    scenarios_summary,
)
from twolevel.cogen.study.designs import in_units, purchases_of
from twolevel.cogen.study.instance import Instance
from twolevel.cogen.study.keys import Study
from twolevel.errors import InputError, NoPlanError
from twolevel.method.record import Alone
from twolevel.method.solution import Solution
from twolevel.output import REPORT, Files, replace_files
from twolevel.plan import Plan, plan_from, record_in_units, unproven
from twolevel.report.saving import try_report
from twolevel.spool import Lazy, Spool

if TYPE_CHECKING:
    from twolevel.report.sketch import Plot


class Written(NamedTuple):
    """One scenario's result. It `is_exact` unless the solver had to approximate its tariff."""

    figures: Figures
    cautions: tuple[str, ...]
    is_exact: bool
    files: Files


@dataclass(frozen=True, eq=False, repr=False)
class ScenarioPlan(AuditedScenarios):
    """What to buy, whichever scenario comes. Their plans stay on disk until they are asked for."""

    _spool: Spool = field(kw_only=True)

    @property
    def scenarios(self) -> Mapping[str, Plan]:
        """Each scenario's plan for this purchase. It is opened and audited anew each time."""
        return Lazy(list(self._figures), lambda name: _plan_in(self._spool.folder, name))

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return scenarios_summary(self)

    def figures(self) -> dict[str, "Plot"]:
        """The report's charts, as new Bokeh figures, by name."""
        from twolevel.report.scenarios import scenarios_figures  # Bokeh is slow to import

        return scenarios_figures(self)

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Write each scenario's result, and then the summary and the report.

        If a file is locked, what is new is saved beside it, and an `InputError` names both.
        """
        path, locks = Path(folder), list[str]()
        check_inputs_survive(self.study, path)
        earlier = scenarios_in(path)
        for name, files in self._files(report):
            summary = replace_files(path / name, files, locks.append)
        stale = [name for name in earlier if not (locks or self._has_folder(path, name))]
        remove_scenarios(path, stale, self.study)
        if report:
            try_report(summary.parent, self._page)
        if locks:  # or the caller would take the earlier result for this one
            raise InputError("\n".join(locks))

    def _has_folder(self, folder: Path, name: str) -> bool:
        """On some systems a name in other capitals is the same folder."""
        with suppress(OSError):
            return any(
                (folder / FOLDER / name).samefile(folder / FOLDER / own) for own in self._figures
            )
        return False

    def _files(self, reports: bool) -> Iterator[tuple[str, Files]]:
        """By folder. The summary of all comes last."""
        from twolevel.cogen.results.proforma import workbook

        for name, figures in self._figures.items():
            own = self._spool.folder / FOLDER / name
            there = [
                file for file in NAMES if (own / file).is_file() and (reports or file != REPORT)
            ]
            files = dict.fromkeys(NAMES) | {file: (own / file).read_bytes() for file in there}
            summary = files.pop("summary.json")
            if summary is None or checksum(summary) != figures.checksum:
                raise InputError(f"{own} has changed since this result was opened")
            yield f"{FOLDER}/{name}", files | {"summary.json": summary}
        text = json.dumps(self.summary(), indent=1, allow_nan=False)
        worth = {
            name: (self.weights[name], own.cost, own.net_present_value)
            for name, own in self._figures.items()
        }
        others = (name for name in NAMES if name != "summary.json")
        yield (
            "",
            dict.fromkeys(others)
            | assessment_file(self.assessment)
            | {proforma.FILE: workbook.scenarios_proforma(self.study, worth)}
            | {"summary.json": text.encode()},
        )

    def _page(self) -> str:
        from twolevel.report.scenarios import scenarios_page

        return scenarios_page(self)

    @staticmethod
    def load(folder: str | os.PathLike[str]) -> "ScenarioPlan":
        """Open a saved result, and audit every scenario again."""
        study, purchases, bound, record, alone, checksums = read_scenarios_summary(folder)
        path, figures, cautions = Path(folder).absolute(), {}, {}
        for name, expected in checksums.items():
            plan, summary = _plan_in(path, name), path / FOLDER / name / "summary.json"
            if checksum(summary.read_bytes()) != expected or plan.purchases != purchases:
                raise InputError(f"{summary} was changed, or is not from the same run as {folder}")
            figures[name], cautions[name] = Figures.of(plan, expected), _cautions_of(plan)
        try:
            parts = study, purchases, bound, record, alone, figures, _by_text(cautions)
            whole = ScenarioPlan(*parts, _spool=Spool(path))
        except NoPlanError as error:
            raise InputError(f"{folder}: {error}. Was summary.json edited?") from None
        return whole._assessed(read_assessment(path, whole.cost, purchases))

    def _assessed(self, assessment: Assessment | None) -> "ScenarioPlan":
        return replace(self, assessment=assessment)


def _plan_in(folder: Path, name: str) -> Plan:
    return Plan._load(folder / FOLDER / name)


def written(instance: Instance, solution: Solution, baseline: Baseline | None) -> Written:
    """Audit one scenario's plan, and make its files. This runs where the scenario lives."""
    plan = plan_from(instance, solution, baseline, keeps_design=True)
    files = result_files(plan)
    with suppress(Exception):  # no failure in drawing may lose the plan
        files = {REPORT: plan._page().encode(errors="replace"), **files}
    figures = Figures.of(plan, checksum(files["summary.json"] or b""))
    return Written(figures, _cautions_of(plan), instance.as_modelled is instance, files)


def scenario_plan_from(
    study: Study, solution: Solution, alone: Mapping[str, Alone], results: Iterable[Written]
) -> ScenarioPlan:
    """`solution` is that of the first stage. Each result goes to disk before the next comes."""
    spool, figures, cautions, is_exact = Spool(), {}, {}, True
    for name, result in zip(study.scenarios or (), results, strict=True):
        spool.write(f"{FOLDER}/{name}", result.files)
        figures[name], cautions[name] = result.figures, result.cautions
        is_exact &= result.is_exact
    purchases = purchases_of(solution.design, study)
    record = record_in_units(solution.record, study)
    bound, record = (solution.bound, record) if is_exact else (None, unproven(record))
    alone = {name: replace(own, design=in_units(own.design, study)) for name, own in alone.items()}
    return ScenarioPlan(
        study, purchases, bound, record, alone, figures, _by_text(cautions), _spool=spool
    )


def _cautions_of(plan: Plan) -> tuple[str, ...]:
    from twolevel.report.plan.verdict import cautions_of

    return cautions_of(plan)


def _by_text(cautions: Mapping[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    texts = dict.fromkeys(text for own in cautions.values() for text in own)
    return {text: tuple(name for name, own in cautions.items() if text in own) for text in texts}
