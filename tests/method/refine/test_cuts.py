"""Each kind of cut, against the exact cost of its block at other designs."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from pytest import approx

from tests.cogen.parts import event, generator, solar
from tests.support import changed, random_plant, tiny
from twolevel.cogen.model.declaration import declare
from twolevel.method.budget import Budget
from twolevel.method.compile.compiler import compile_model
from twolevel.method.design.cuts import Box
from twolevel.method.design.master import Master
from twolevel.method.refine.blocks import Partition
from twolevel.method.refine.solvers import DUAL
from twolevel.method.refine.solvers.interface import Subproblem
from twolevel.method.refine.solvers.lp import LP
from twolevel.method.solver.highs import Limits, branch_and_bound


def first_job(instance, design):
    partition = Partition.of(compile_model(declare(instance)))
    block, design = partition.blocks[0], np.array(design, dtype=float)
    job = Subproblem(block, design, np.zeros(len(block.columns)), mir=True)
    return partition.problem, job


@pytest.mark.parametrize(("kw", "plain", "whole"), [(4, 0.8 + 0.4, 0.8 + 1), (2, 0.4 + 0.2, 2)])
def test_a_part_of_an_engine_is_ruled_out(kw, plain, whole):
    """It costs 1 an hour to run, and cannot go below 3 kW."""
    engine = generator(min_kw=3, om_per_hour=1)
    _, job = first_job(tiny([kw], equipment={"g": engine}, site={"dump_power": False}), [1])
    assert LP(replace(job, mir=False), Budget()).cut.at(job.design) == approx(plain)
    assert LP(job, Budget()).cut.at(job.design) == approx(whole)


def test_the_master_follows_a_cut_round_its_kink():
    plant = {"g": generator(om_per_hour=1, min_units=1), "s": solar(dc_kw=1, max_units=6)}
    problem, job = first_job(tiny([7], equipment=plant, series={"s_yield": [1]}), [1, 3])
    master, cut = Master(problem, np.array([-np.inf]), Budget()), LP(job, Budget()).cut
    master.add(cut)
    assert cut.kink.any()
    for design in (np.array([1.0, arrays]) for arrays in range(7)):
        assert master.lowest(design).bound == approx(cut.at(design))
        assert cut.at(design) <= min(1 + 0.2 * (7 - design[1]), 7 - design[1]) + 1e-9


@pytest.mark.parametrize("solver", DUAL[:2], ids=lambda solver: solver.name)
def test_a_design_that_only_the_lp_can_run_is_ruled_out_and_no_other(solver):
    """In an outage 2 kW are needed, and none may be dumped. Only the small engine goes so low."""
    plant = {"large": generator(min_kw=3), "small": generator(min_kw=1)}
    site = {"dump_power": False, "outages": [event(0, 1)]}
    problem, job = first_job(tiny([2], equipment=plant, site=site), [1, 0])
    master = Master(problem, np.zeros(1), Budget())
    master.add(solver(replace(job, mir=False, box=Box(job.design, job.design)), Budget()).cut)
    allowed = [master.lowest(np.array(y)) is not None for y in ([1.0, 0], [0.0, 1], [1.0, 1])]
    assert allowed == [False, True, True]


def sunny_plant(seed):
    instance, rng = random_plant(seed), np.random.default_rng(seed)
    sun = solar(dc_kw=1.5, max_units=4)
    small = generator(max_kw=2.5, min_kw=1, max_units=2, om_per_hour=0.03, heat_efficiency=0.2)
    changes = {"equipment.sun": sun, "equipment.small": small, "site.outages": []}
    if "batt" in instance.study.equipment and seed % 2:
        changes |= {"equipment.batt.round_trip_efficiency": 0.85, "equipment.batt.power_kw": 1}
    daylight = rng.uniform(-1, 1, instance.loads.steps).clip(min=0)
    return replace(changed(instance, changes), series={**instance.series, "sun_yield": daylight})


def some_designs(problem, rng, count):
    """With all the boilers and chillers, so that most can be run."""
    rows = problem.program.with_rows(problem.design_rows).with_columns(problem.design_columns)
    names = np.array([f"{label.name} {label.index[0]}" for label in problem.design])
    chosen = np.flatnonzero(np.char.startswith(names, "units"))
    needed = np.isin(names[chosen], ["units boil", "units chill"])
    for _ in range(count):
        units = np.where(needed, rows.upper[chosen], rng.integers(0, rows.upper[chosen] + 1))
        yield branch_and_bound(rows.with_fixed(chosen, units), Limits(), Budget()).x.round()


@pytest.mark.parametrize("seed", range(10))
def test_no_cut_is_above_a_schedule_at_any_design(seed):
    instance, rng = sunny_plant(seed), np.random.default_rng(seed)
    centre, *others = some_designs(compile_model(declare(instance)), rng, 6)
    _, job = first_job(instance, centre)
    near = [
        centre + step * (np.arange(len(centre)) == at)
        for at, step in product([len(instance.study.equipment) - 2], (1, -1))
    ]
    others += [y for y in near if np.all((y >= 0) & (y <= job.block.program.upper[: len(y)]))]
    box = Box(np.minimum(centre, others[-1]), np.maximum(centre, others[-1]))
    boxed = replace(job, box=box, block=replace(job.block, day_starts=np.arange(0, 24, 3)))
    cuts = [LP(job, Budget()).cut, *(solver(boxed, Budget()).cut for solver in DUAL[:2])]
    for design in (centre, *others):
        program = job.program_for(Box(design, design))
        if (
            x := branch_and_bound(program, Limits(1e-3, nodes=20, quick=True), Budget()).x
        ) is not None:
            for cut in cuts:
                gain = cut.gain if cut.box and cut.box.holds(design) else 0
                cost = program.objective(x) if cut.blocks else 0
                assert cut.at(design) + gain <= cost + 1e-6 * (1 + abs(cost))
