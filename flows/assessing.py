"""Assess a saved plan: fan its jobs out over Dask, and keep their answers as they come."""

import json
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

from distributed import Client, Future, KilledWorker

from flows.api import Location, watched
from flows.cluster.events import Progress
from flows.cluster.preflight import preflight
from flows.cluster.sealed import Sealed
from flows.cluster.watch import Reply, Watch
from flows.experiments.endings import WORKERS_DIED
from flows.interrupts import interrupts
from twolevel.cogen.assess.jobs import Inquiry, Job
from twolevel.cogen.assess.parts import Part, Request, inquiries, subject_of, with_findings
from twolevel.cogen.results import assessment as files
from twolevel.cogen.results.assessment import Assessment, Forecast
from twolevel.cogen.results.audited import AuditedPlan
from twolevel.errors import NoPlanError
from twolevel.method.budget import Budget
from twolevel.output import check_writable, replace_files
from twolevel.plan import Plan
from twolevel.report.saving import try_report
from twolevel.scenario_plan import ScenarioPlan
from twolevel.schema import validate

_SECONDS_BETWEEN_SAVES = 2.0


def assess(
    folder: Location,
    client: Client | None = None,
    *,
    only: Part | Sequence[Part] | None = None,
    samples: int = 20,
    forecast: Forecast = "past",
    critical_share: float = 1.0,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Assessment:
    """Find how much of a saved plan's saving survives, and add that to its folder and its report.

    Args:
        folder: A result's folder. An assessment that was cut short there goes on.
        client: A Dask client. By default, worker processes start on the local cores.
        only: Of "sensitivity", "replay" and "outages", those to run. The others stay as they are.
        samples: How many years the replay runs.
        forecast: "perfect" gives the replay's controller the true loads and sun.
        critical_share: The share of the electricity demand to meet in an outage.
        seed: Of the breakdowns.
        progress: Called whenever a job ends.
    """
    asked: dict[str, object] = {
        "samples": samples,
        "forecast": forecast,
        "critical_share": critical_share,
    }
    asked |= {"only": get_args(Part) if only is None else only, "seed": seed}
    work = Assessing(Path(folder), validate(Request, asked, "assess"))
    with watched(client) as watch:
        return work.run(watch, progress)


class Assessing:
    """Making one opens the result, so that a fault is named before any worker is waited for."""

    def __init__(self, folder: Path, request: Request) -> None:
        self._folder, self._request = folder, request
        self.result: Plan | ScenarioPlan = Plan.load(folder)  # type: ignore[assignment]
        check_writable(folder)
        result = self.result
        self._plans: Mapping[str, AuditedPlan] = (
            {"": result} if isinstance(result, Plan) else result.scenarios
        )
        weights = {"": 1.0} if isinstance(result, Plan) else result.weights
        self._subjects = [subject_of(n, w, self._plans[n]) for n, w in weights.items() if w]
        self._mark = [files.FORMAT, round(result.cost, 2), repr(result.purchases)]
        self._answers, self._saved = self._recalled(), time.monotonic()

    def run(self, watch: Watch, progress: Callable[[Progress], None] | None) -> Assessment:
        preflight(watch, None, Budget())
        try:
            findings = _Fan(watch, self._plans, self._answers).run(
                inquiries(self._request, self._subjects),
                lambda news: self._heard(news, progress),
            )
        except BaseException as error:
            self._save()
            if isinstance(error, KilledWorker):
                raise NoPlanError(f"the assessment ended, as {WORKERS_DIED}") from None
            raise
        planned = sum(subject.weight * subject.net_present_value for subject in self._subjects)
        bare = Assessment(self.result.cost, self.result.purchases, planned)
        found = with_findings(self.result.assessment or bare, findings)
        with interrupts():
            replace_files(self._folder, files.assessment_file(found))
            try_report(self._folder, self.result._assessed(found)._page)
        return found

    def _heard(self, news: Progress, progress: Callable[[Progress], None] | None) -> None:
        if time.monotonic() - self._saved > _SECONDS_BETWEEN_SAVES:
            self._save()
        if progress is not None:
            progress(news)

    def _save(self) -> None:
        content = json.dumps({"format": files.FORMAT, "of": self._mark, "answers": self._answers})
        replace_files(self._folder, {files.UNFINISHED: content.encode()})
        self._saved = time.monotonic()

    def _recalled(self) -> dict[str, Any]:
        """Those of a run that was cut short. Any other file only costs the time to do without."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            kept = json.loads((self._folder / files.UNFINISHED).read_bytes())
            if kept["of"] == self._mark:
                return dict(kept["answers"])
        return {}


class _Fan:
    """Each plan is a task of its own, so it is sent once, and outlives any worker."""

    def __init__(
        self, watch: Watch, plans: Mapping[str, AuditedPlan], answers: dict[str, Any]
    ) -> None:
        self._watch, self._plans, self._answers = watch, plans, answers
        self._label, self._homes = uuid.uuid4().hex[:8], dict[str, Future]()
        self._running: dict[str, tuple[Job, Future, Reply[Sealed[Any]]]] = {}
        self._asked: set[str] = set()

    def run(
        self, waiting: dict[str, Inquiry[Any]], tell: Callable[[Progress], None]
    ) -> dict[str, Any]:
        findings, waves = {}, {name: next(inquiry) for name, inquiry in waiting.items()}
        try:
            while waves:
                for name, jobs in [*waves.items()]:
                    for job in jobs:
                        self._submit(job, priority=name not in ("replay", "outages"))
                    if all(job.key in self._answers for job in jobs):
                        try:
                            waves[name] = waiting[name].send([self._answers[j.key] for j in jobs])
                        except StopIteration as end:
                            findings[name] = end.value
                            del waves[name]
                self._collect(tell)
        finally:
            for future in (*self._homes.values(), *(own for _, own, _ in self._running.values())):
                future.release()
        return findings

    def _submit(self, job: Job, priority: int) -> None:
        is_new, client = job.key not in self._asked, self._watch.client
        self._asked.add(job.key)
        if not is_new or job.key in self._answers:
            return
        if job.scenario not in self._homes:
            key = "plan", self._label, len(self._homes)
            self._homes[job.scenario] = client.submit(
                _keep, Sealed(self._plans[job.scenario]), key=key
            )
        key, plan = (job.name, self._label, len(self._asked)), self._homes[job.scenario]
        future = client.submit(_do, plan, Sealed(job), key=key, priority=priority)
        self._running[job.key] = job, future, self._watch.fetch(future)

    def _collect(self, tell: Callable[[Progress], None]) -> None:
        if self._running:
            self._watch.pause(*(reply for *_, reply in self._running.values()))
        for key, (job, future, reply) in [*self._running.items()]:
            if reply.done():
                self._answers[key] = json.loads(json.dumps(reply.result().open()))
                del self._running[key]
                future.release()
                done = len(self._asked) - len(self._running)
                tell(Progress(job.name, None, None, None, done, len(self._asked)))


def _keep(plan: Sealed[AuditedPlan]) -> Sealed[AuditedPlan]:
    return plan


def _do(plan: Sealed[AuditedPlan], job: Sealed[Job]) -> Sealed[Any]:
    return Sealed.outcome_of(lambda: job.open()(plan.open()))
