"""Decide what a building should buy and how to run it."""

import argparse
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from flows.cluster.background import in_background
from flows.flags import add_cluster, add_settings, positive, settings_from
from flows.interrupts import interrupts
from flows.terminal.console import say
from twolevel.errors import InputError
from twolevel.method.budget import Budget
from twolevel.method.settings import Settings

if TYPE_CHECKING:
    from flows.terminal.resources import Resources
    from twolevel.cogen.study.keys import Study

_KEYS_NOT_FLAGS = (
    "That flag is for `inspect` and `bill`. To solve, put the key beside the file's name in the "
    'study, as in loads = { file = "meter.csv", KEY = VALUE }, and leave out --loads.'
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY", help="A study file, or a built-in building.")
    parser.add_argument(
        "--out", required=True, type=Path, metavar="DIR", help="The result's folder."
    )
    parser.add_argument("--loads", metavar="FILE", help="A load file, in place of the study's.")
    horizon = parser.add_mutually_exclusive_group()
    horizon.add_argument("--days", type=positive, metavar="N", help="The horizon in days.")
    horizon.add_argument("--years", type=positive, metavar="N", help="The horizon in years.")
    parser.add_argument(
        "--per-unit", action="store_true", help="Use the paper's form: a binary per unit and hour."
    )
    parser.add_argument(
        "--regret",
        action="store_true",
        help="Also solve each scenario alone, and show what its design would lose in the others.",
    )
    parser.add_argument(
        "--verbose", action="store_true", help="Print each action of the search, and its reason."
    )
    add_settings(parser)
    add_cluster(parser)


def run(args: argparse.Namespace) -> int:
    from flows.terminal.resources import Resources

    with Resources(args) as resources:
        from twolevel.cogen.study.file import load_study
        from twolevel.cogen.study.scenarios import with_samples
        from twolevel.schema import validate

        settings = validate(Settings, settings_from(args), "flags")
        limit = settings.time_limit
        budget = Budget(None if limit is None else limit - (time.monotonic() - args.began))
        given = {f"site.{key}": getattr(args, key) for key in ("loads", "days", "years")}
        changes = {key: value for key, value in given.items() if value is not None}
        study = with_samples(load_study(args.study, changes))
        (_solve_scenarios if study.scenarios else _solve)(args, resources, study, settings, budget)
    return 0


def _solve(
    args: argparse.Namespace,
    resources: "Resources",
    study: "Study",
    settings: Settings,
    budget: Budget,
) -> None:
    from twolevel.cogen.study.instance import read_instance

    if args.regret:
        raise InputError("--regret compares scenarios, and the study has no [scenarios.NAME]")
    with _reading(study, args.out):
        instance = read_instance(study)
    for note in instance.notes:
        say(note)

    from flows.experiments.client_side import run_experiment
    from flows.experiments.experiment import label_of, study_experiment
    from flows.terminal.tables import ProgressLines, plan_table

    lines, label = ProgressLines(args.verbose), label_of(Path(args.study).stem, settings.method)
    with resources.connected() as (watch, store):
        experiment = study_experiment(label, instance, args.per_unit, settings, store)
        in_background(lambda: import_module("twolevel.report.plan.document"))
        plan = run_experiment(watch, experiment, budget, lines.show, args.store is None)
        with interrupts():  # a late Ctrl-C must not lose the plan
            plan.save(args.out)
        say(f"\n{plan_table(plan)}\n\nWritten to {args.out}")


def _solve_scenarios(
    args: argparse.Namespace,
    resources: "Resources",
    study: "Study",
    settings: Settings,
    budget: Budget,
) -> None:
    """Each is read twice: now, so that a fault is named at once, and again when it is sent."""
    from twolevel.cogen.study.scenarios import notes_of

    with _reading(study, args.out):
        for note in notes_of(study):
            say(note)

    from flows.experiments.experiment import label_of
    from flows.experiments.scenarios import of_study, run_scenarios
    from flows.terminal.tables import ProgressLines, scenarios_table

    lines, label = ProgressLines(args.verbose), label_of(Path(args.study).stem, settings.method)
    with resources.connected() as (watch, store):
        scenarios, how = of_study(study, settings, args.per_unit), (args.regret, args.store is None)
        plan = run_scenarios(watch, label, scenarios, settings, store, budget, lines.show, *how)
        with interrupts():
            plan.save(args.out)
        say(f"\n{scenarios_table(plan)}\n\nWritten to {args.out}")


@contextmanager
def _reading(study: "Study", out: Path) -> Iterator[None]:
    from twolevel.cogen.results.files import check_inputs_survive
    from twolevel.readers.options import names_a_setting

    check_inputs_survive(study, out)
    try:
        yield
    except InputError as error:
        if names_a_setting(str(error)):
            raise InputError(f"{error}\n{_KEYS_NOT_FLAGS}") from None
        raise
