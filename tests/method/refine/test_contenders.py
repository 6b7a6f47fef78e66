"""The design with the best LP need not have the best plan."""

from dataclasses import dataclass, field

import numpy as np
import pytest

from tests.support import tiny
from twolevel.cogen.model.declaration import declare
from twolevel.method.compile.compiler import compile_model
from twolevel.method.journal import Journal
from twolevel.method.refine.block_jobs import BlockJob, block_cut, block_plan
from twolevel.method.refine.blocks import Partition
from twolevel.method.refine.plan import plan
from twolevel.method.refine.relax import relax
from twolevel.method.refine.search import refine
from twolevel.method.refine.state import Search
from twolevel.method.runtime import Runtime

HOURS = 96
ENGINE = {"kind": "generator", "max_units": 1, "switch_cost": 0, "om_per_kwh": 0}
ENGINE |= {"electric_efficiency": 0.5}
LARGE, SMALL = np.array([1.0, 0, 0]), np.array([0.0, 1, 0])


@dataclass
class Watched(Runtime):
    jobs: list = field(default_factory=list)

    def map(self, work, jobs):
        jobs = list(jobs)
        self.jobs += [(work, job) for job in jobs if isinstance(job, BlockJob)]
        return super().map(work, jobs)


@pytest.fixture
def problem():
    """10 kW all the time, at 1 from the grid and 0.2 from an engine.

    The LP runs half of the large engine, for 100 + 2 an hour. Whole, it must make 15 kW, for 3 an
    hour. The small one costs 110 + 2 an hour either way.
    """
    equipment = {
        "large": ENGINE | {"unit_cost": 100, "max_kw": 20, "min_kw": 15},
        "small": ENGINE | {"unit_cost": 110, "max_kw": 10, "min_kw": 5},
        "store": {"kind": "battery", "max_units": 1, "unit_cost": 900}
        | {"capacity_kwh": 1, "loss_per_hour": 0},
    }
    instance = tiny([10] * HOURS, equipment=equipment, start="2017-01-30T00")
    return compile_model(declare(instance))


def test_engines_are_switched_and_batteries_are_not(problem):
    assert problem.name_design(problem.switched.astype(float)) == {
        "large": 1,
        "small": 1,
        "store": 0,
    }


def test_another_plant_gets_its_plan_before_dearer_work_is_spent_on_the_best_lp(problem):
    runtime, journal = Watched(), Journal(problem)
    with journal.stage("refine"):
        search = Search(Partition.of(problem), np.array([0]), LARGE, 0.01, runtime, journal)
        relax(search, LARGE)
        plan(search, search.best)
        relax(search, SMALL)
        assert journal.findings.cost == pytest.approx(100 + 3 * HOURS)
        assert refine(search, 0.01)

    assert journal.findings.cost == pytest.approx(110 + 2 * HOURS)
    found = next(
        at for at, (work, job) in enumerate(runtime.jobs) if work is block_plan and job.design[1]
    )
    assert {(work, job.tightens) for work, job in runtime.jobs[:found]} == {
        (block_cut, False),
        (block_plan, False),
    }
