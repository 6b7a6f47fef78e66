"""The network expansion example."""

import subprocess
import sys
from dataclasses import replace

from examples.expansion import expansion
from tests.method.workshop import check_in_pyomo
from tests.support import ROOT, solve_here

EXAMPLE = ROOT / "examples" / "expansion.py"


def test_plan_and_bound_bracket_the_monolithic_optimum():
    model = expansion(days=2)
    model = replace(model, block_starts=[0, 24])
    optimum = solve_here(model, method="full", gap=0).objective
    solution = solve_here(model)
    check_in_pyomo(model, solution)
    assert solution.bound <= optimum * (1 + 1e-7) <= solution.objective * (1 + 2e-7)
    assert solution.gap <= 0.01


def test_it_is_short_and_runs_as_a_script():
    assert len(EXAMPLE.read_text().splitlines()) < 100
    done = subprocess.run(
        [sys.executable, EXAMPLE, "1"], capture_output=True, text=True, timeout=180
    )
    assert done.returncode == 0, done.stderr
    assert "plants[steam]" in done.stdout
    assert "MWh shed" in done.stdout
