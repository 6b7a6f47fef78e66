"""Decide what a building should buy and how to run it."""

import argparse
from pathlib import Path

from flows.flags import add_cluster, add_settings, positive, settings_from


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
    add_settings(parser)
    add_cluster(parser)


def run(args: argparse.Namespace) -> int:
    from twolevel.cogen.instance import read_instance
    from twolevel.cogen.study_file import load_study, validate
    from twolevel.method.budget import Budget
    from twolevel.method.settings import Settings
    from twolevel.output import check_writable

    settings = validate(Settings, settings_from(args), "flags")
    budget = Budget(settings.time_limit)
    check_writable(args.out)
    given = {f"site.{key}": getattr(args, key) for key in ("loads", "days", "years")}
    study = load_study(
        args.study, {key: value for key, value in given.items() if value is not None}
    )
    instance = read_instance(study)
    for note in instance.notes:
        print(note)

    from flows.cluster import connect
    from flows.solving import study_experiment
    from flows.submit import run_experiment
    from flows.terminal import ProgressLines, plan_table

    lines = ProgressLines()
    experiment = study_experiment(
        instance, args.per_unit, settings, args.store or args.out / "store"
    )
    with connect(args.workers, args.scheduler) as client:
        print(f"Dashboard: {client.dashboard_link}", flush=True)
        plan = run_experiment(client, experiment, budget, lines.show)
        plan.save(args.out)
    print(f"\n{plan_table(plan)}\n\nWritten to {args.out}")
    return 0
