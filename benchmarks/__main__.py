"""Run benchmarks one at a time, and write their results into docs/reference/performance.md."""

import argparse
import re
from collections.abc import Callable

from benchmarks import (
    assessment,
    coarse,
    emulated,
    heuristics,
    horizons,
    peers,
    plants,
    release,
    scenarios,
    spanning,
    stages,
    sweeps,
    tariffs,
    traffic,
    years,
)
from benchmarks.cases import MissingData
from benchmarks.measure import ROOT

BENCHMARKS: dict[str, Callable[[], str]] = {
    "release": release.release,
    "horizons": horizons.horizons,
    "twenty": horizons.twenty,
    "references": horizons.references,
    "market": plants.market,
    "hard": plants.hard,
    "work": heuristics.work,
    "heuristics": heuristics.heuristics,
    "traffic": traffic.traffic,
    "scenarios": scenarios.scenarios,
    "small-scenarios": scenarios.small_scenarios,
    "years": years.years,
    "assessment": assessment.assessment,
    "emulated": emulated.emulated,
    "tariffs": tariffs.real_tariffs,
    "tariff-studies": tariffs.tariff_studies,
    "stages": stages.stages,
    "coarse-start": stages.coarse_start,
    "report": stages.report,
    "coarse": coarse.coarse,
    "pricing": coarse.pricing,
    "paper-years": coarse.paper_years,
    "coarse-decade": coarse.coarse_decade,
    "peers": peers.peers,
    "own-model": peers.own_model,
    "spanning": spanning.spanning,
    "first-plans": spanning.first_plans,
    "sweep": sweeps.run,
}
PAGE = ROOT / "docs" / "reference" / "performance.md"


def publish(name: str, result: str) -> None:
    start, end = f"<!-- {name} -->\n", "<!-- end -->"
    marked = re.compile(f"{re.escape(start)}.*?{end}", re.DOTALL)
    page, count = marked.subn(lambda _: f"{start}{result}\n{end}", PAGE.read_text())
    if count != 1:
        raise SystemExit(f"{PAGE} needs one place marked {start.strip()}")
    PAGE.write_text(page)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"Default: all of {', '.join(BENCHMARKS)}.")
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"no benchmark named {', '.join(unknown)}")
    for name in names:
        try:
            result = BENCHMARKS[name]()
        except MissingData as reason:
            print(f"Skipped {name}: {reason}.")
            continue
        print(f"\n{result}\n", flush=True)
        publish(name, result)


if __name__ == "__main__":
    main()
