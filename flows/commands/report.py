"""Make report.html again from a saved plan, sweep or reproduction."""

import argparse
from pathlib import Path

from flows.terminal.console import say
from twolevel.errors import InputError
from twolevel.output import check_writable, latest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        type=Path,
        metavar="DIR",
        help="What solve, sweep or reproduce wrote, or one experiment's folder in a sweep.",
    )


def run(args: argparse.Namespace) -> int:
    check_writable(args.folder)
    say(f"Written to {_write(args.folder)}")
    return 0


def _write(folder: Path) -> Path:
    writers = {"summary.json": _of_plan, "results.csv": _of_sweep, "paper.json": _of_paper}
    if not (found := [folder / name for name in writers if (folder / name).is_file()]):
        raise InputError(f"{folder} is not a result's folder: it has none of {', '.join(writers)}")
    # A folder may have been reused.
    newest = max(found, key=lambda path: latest(path).stat().st_mtime)
    return writers[newest.name](folder)


def _of_plan(folder: Path) -> Path:
    from twolevel.cogen.results.input_files import InputFiles
    from twolevel.cogen.results.proforma import FILE
    from twolevel.cogen.results.proforma.workbook import proforma
    from twolevel.cogen.results.scenarios import scenarios_in
    from twolevel.output import REPORT, replace_files
    from twolevel.plan import Plan
    from twolevel.report.saving import write_page
    from twolevel.scenario_plan import ScenarioPlan

    plan = ScenarioPlan.load(folder) if scenarios_in(folder) else Plan._load(folder)
    study = plan.instance.study if isinstance(plan, Plan) else plan.study
    InputFiles([study]).check_survive(folder, [REPORT])
    if isinstance(plan, Plan) and not (folder / FILE).exists():  # one that is there may be edited
        replace_files(folder, {FILE: proforma(plan)})
    return write_page(folder, plan._page())


def _of_sweep(folder: Path) -> Path:
    from twolevel.report.sweep.document import write_sweep_report

    return write_sweep_report(folder)


def _of_paper(folder: Path) -> Path:
    from flows.reproduce.page import write_paper_report

    return write_paper_report(folder)
