"""The page of a reproduction: the paper's tables and figures, from this folder's runs."""

from pathlib import Path

from flows.reproduce import cut_loop, growth
from flows.reproduce.folder import Index, read_runs
from twolevel.report.page import render
from twolevel.report.saving import write_page
from twolevel.report.words import counted


def write_paper_report(out: Path) -> Path:
    index = Index.read(out)
    scale = index.scale
    runs = {name: read_runs(out / name) for name in scale.sweeps()}
    sections = [
        growth.sizes(index.sizes),
        growth.full_model(runs["full"], scale),
        growth.coarsened(runs["coarse"], runs["full"], scale),
        *([growth.longer(runs["longer"], scale)] if "longer" in runs else []),
        cut_loop.first_iterate(runs["coarse"], scale),
        cut_loop.warm_start(runs["coarse"], runs["cold"], scale),
        cut_loop.rules(runs["profiles"], scale),
        growth.stability(runs, scale),
    ]
    done = [run for sweep in runs.values() for run in sweep]
    unfinished = sum(not run.finished for run in done)
    form = "a binary for each unit and hour" if scale.per_unit else "a count of units for each hour"
    lead = (
        f"Section 4 of Lin, Leyffer and Munson, at the {scale.name} size, on synthetic buildings "
        f"with assumed equipment. HiGHS solves to a gap of 1%, with {form}. Of "
        f"{counted(len(done), 'run')}, {unfinished} did not finish. They are marked in the "
        "tables and drawn hollow, and their times and designs are only what had been reached."
    )
    return write_page(out, render("The paper's experiments", lead, sections))
