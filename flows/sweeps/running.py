"""Run a sweep from start to end."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from distributed import Client

from flows.api import Location, watched
from flows.cluster.preflight import preflight
from flows.cluster.watch import Watch
from flows.store.groups import Store
from flows.sweeps.cases import Axes, Case, Source, expand, read_sweep
from flows.sweeps.dispatch import Dispatcher
from flows.sweeps.results import Results, Row
from twolevel.errors import InputError
from twolevel.method.budget import Budget
from twolevel.output import check_writable
from twolevel.report.saving import discard_report, try_report
from twolevel.schema import validate

if TYPE_CHECKING:
    import pandas as pd


def sweep(
    studies: Location | Sequence[Location] | Mapping[str, Source],
    client: Client | None = None,
    *,
    out: Location,
    years: Iterable[int] | None = None,
    days: Iterable[int] | None = None,
    methods: Iterable[str] | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    sites: Location | None = None,
    budget: float | None = None,
    store: Location | None = None,
    progress: Callable[[Row], None] | None = None,
    **settings: Any,
) -> "pd.DataFrame":
    """Run an experiment for each mix of the lists, and return the table of results.csv.

    Args:
        studies: A sweep file, which then has all the lists and settings. Or a list of study files
            and built-in buildings; or such, `Study` objects and declared models, by name.
        client: A Dask client. By default, worker processes start on the local cores.
        out: The folder for the results. Experiments that are finished there do not run again.
        years: Horizons in years.
        days: Horizons in days.
        methods: The methods to run.
        vary: Values by dotted key, such as "tariff.gas_per_kwh" or "settings.profiles".
        sites: A CSV or xlsx table with a row for each building, and a column for each dotted key.
        budget: The capital that the sites share. The column `funded` has its best use.
        store: A folder or fsspec URL in which to keep work. By default, `store` within `out`.
        progress: Called with each row as it comes, and whether it was `reused`.
        settings: `per_unit`, and the fields of `Settings`. A time limit is for each experiment.
    """
    import pandas as pd

    lists = {"years": years, "days": days, "methods": methods, "vary": vary}
    shared = {"sites": sites, "budget": budget}
    given = {key: value for key, value in (lists | shared).items() if value is not None}
    if isinstance(studies, str | os.PathLike):
        if extra := [*given, *settings]:
            raise InputError(f"{studies} is read as a sweep file, so {extra[0]} belongs in it")
        cases, axes = read_sweep(studies)
    else:
        axes = validate(Axes, given | {"settings": settings}, "sweep")
        cases = expand(_by_name(studies), axes, "sweep")
    check_writable(out)
    folder = Path(out).absolute()
    wanted = Store.at(folder / "store" if store is None else store)
    with watched(client) as watch:
        subjects = [case.subject for case in cases]
        kept = preflight(watch, wanted, Budget(), optional=store is None, cargo=subjects)
        results = run_sweep(watch, cases, folder, kept, progress or (lambda _: None), axes)
    report_sweep(folder)
    return pd.DataFrame(results.rows, columns=results.columns)


def report_sweep(out: Path) -> None:
    def draw() -> str:
        from twolevel.report.sweep.document import sweep_page  # Bokeh is slow to import

        return sweep_page(out)

    try_report(out, draw)


def run_sweep(
    watch: Watch,
    cases: Sequence[Case],
    out: Path,
    store: Store | None,
    progress: Callable[[Row], None],
    axes: Axes | None = None,
) -> Results:
    """The command and the function both come through here."""
    results = Results(out, cases, progress, axes or Axes())
    discard_report(out)
    Dispatcher(watch, cases, store, results).run()
    return results


def _by_name(studies: Sequence[Location] | Mapping[str, Source]) -> dict[str, Source]:
    if isinstance(studies, Mapping):
        return {str(name): source for name, source in studies.items()}
    if not isinstance(studies, Sequence) or not all(
        isinstance(study, str | os.PathLike) for study in studies
    ):
        raise InputError('sweep: a study or a model that is no file needs a name: {"name": model}')
    return {str(study): study for study in studies}
