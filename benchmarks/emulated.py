"""What 16 and 64 workers would give, emulated with threads that wait out a recorded run.

`python -m benchmarks.emulated ROW` prints one row, and writes nothing.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from distributed import Client

import flows
from benchmarks.cases import BUILDINGS, study
from benchmarks.emulation import experiments, jobs, scenarios
from benchmarks.emulation.cluster import playing, record
from benchmarks.measure import table
from flows.cluster.local.processes import head_start
from twolevel import load_study

THREADS = (16, 64)
#: The seconds on one thread, and on each of `THREADS`.
Seconds = list[float]
_EXPERIMENTS, _RECORDED, _METHODS, _DAYS = 1000, 30, ("coarse", "refined"), 14


def solve_seconds(solve: Callable[[Client], object], start_method: str) -> Seconds:
    """`solve` gives a figure, such as its plan's cost, which must be the same each time."""
    answers, seconds = [], []
    tape = record(jobs.install, lambda client: answers.append(solve(client)), start_method)
    for threads in (1, *THREADS):
        with playing(jobs.install, tape, threads, start_method) as client:
            began = time.monotonic()
            answers.append(solve(client))
            seconds.append(time.monotonic() - began)
    if len(set(answers)) > 1:
        raise AssertionError(f"the emulated runs differ from the recorded one: {answers}")
    return seconds


def _ten_years(width: int, start_method: str) -> Seconds:
    decade = load_study("hospital", {"site.years": 10})
    return solve_seconds(
        lambda on: flows.solve(decade, on, gap=0.01, width=width).cost, start_method
    )


def _ten_decades(start_method: str) -> Seconds:
    """As for the sweep, the figure for one thread is the sum of the recorded durations."""
    solve, costs = partial(flows.solve, study("scenarios/ten-decades"), gap=0.01), set()
    tape = record(scenarios.install, lambda client: costs.add(solve(client).cost), start_method)
    own, of_jobs = scenarios.recorded_seconds(tape)
    print(f"The scenarios' own work takes {own:.0f} s, and their jobs take {of_jobs:.0f} s.")
    seconds = [own + of_jobs]
    for threads in THREADS:
        with playing(scenarios.install, tape, threads, start_method) as client:
            began = time.monotonic()
            costs.add(solve(client).cost)
            seconds.append(time.monotonic() - began)
    if len(costs) > 1:
        raise AssertionError(f"the emulated runs differ from the recorded one: {costs}")
    return seconds


def _sweep(count: int, client: Client) -> tuple[float, list[str]]:
    """The seconds until the last row, and the experiments' labels."""
    prices = np.linspace(0.03, 0.06, count // len(BUILDINGS) // len(_METHODS)).round(6)
    lists: dict[str, Any] = {"days": [_DAYS], "methods": _METHODS}
    lists["vary"], ends = {"tariff.gas_per_kwh": prices}, []
    with tempfile.TemporaryDirectory() as out, experiments.submitted():
        began, told = time.monotonic(), lambda _: ends.append(time.monotonic())
        rows = flows.sweep(BUILDINGS, client, out=out, progress=told, gap=0.01, **lists)
    if len(failed := rows[rows.cost.isna()]):
        raise RuntimeError(f"{len(failed)} experiments found no plan: {failed.reason.iloc[0]}")
    return ends[-1] - began, list(rows.folder)


def _short_experiments(start_method: str) -> Seconds:
    """One thread would take a quarter of an hour, so its figure is the sum of the durations."""
    tape, seconds = record(experiments.install, partial(_sweep, _RECORDED), start_method), []
    for threads in THREADS:
        with playing(experiments.install, tape, threads, start_method) as client:
            own, labels = _sweep(_EXPERIMENTS, client)
        seconds.append(own)
    return [sum(experiments.take_for(label, tape).seconds for label in labels), *seconds]


#: By name: a row's title, and its measurement, which is given the workers' start method.
ROWS: dict[str, tuple[str, Callable[[str], Seconds]]] = {
    "scenarios": ("Ten scenarios of ten years to 1%", _ten_decades),
    "solve": ("The hospital's ten years to 1%, width 1", partial(_ten_years, 1)),
    "wide": ("The same, width 4", partial(_ten_years, 4)),
    "sweep": (f"A sweep of {_EXPERIMENTS:,} fortnights", _short_experiments),
}


def emulated(*names: str) -> str:
    rows = []
    with head_start() as start_method:
        for title, measure in (ROWS[name] for name in names or ROWS):
            one, *more = measure(start_method)
            figures = (one, *more, *(one / seconds for seconds in more))
            rows.append([title, *(f"{figure:.1f}" for figure in figures)])
            print(*rows[-1], flush=True)
    times = ["Seconds on 1 thread", *(f"On {count}" for count in THREADS)]
    return table(["Emulated", *times, *(f"Times faster on {count}" for count in THREADS)], *rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("row", choices=ROWS)
    print(emulated(parser.parse_args().row))
