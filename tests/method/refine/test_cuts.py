"""Each kind of cut, against the exact cost of its block at other designs."""

from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from tests.cogen.parts import battery, event, generator, solar
from tests.support import changed, over_years, random_plant, run_routine, tiny
from twolevel.cogen.model.declaration import declare
from twolevel.method.budget import Budget
from twolevel.method.compile.compiler import compile_model
from twolevel.method.design.cuts import Box, Cut
from twolevel.method.design.master import Master
from twolevel.method.record import Effort
from twolevel.method.refine.actions.strengthening import _widened
from twolevel.method.refine.blocks import Partition
from twolevel.method.refine.solvers import DUAL
from twolevel.method.refine.solvers.interface import Subproblem
from twolevel.method.refine.solvers.lp import LP
from twolevel.method.solver import lockstep
from twolevel.method.solver.highs import Limits, branch_and_bound
from twolevel.method.solver.interior.kernel import prepare, solve_vector
from twolevel.method.solver.lp import LpSolution


@pytest.fixture(params=["kernel", "simplex"], autouse=True)
def by_kernel(request, monkeypatch):
    monkeypatch.setattr(lockstep, "_FEWEST_ROWS", 0 if request.param == "kernel" else np.inf)
    return request.param == "kernel"


def stopped_early(job, iterations):
    """The cut of a kernel that stops after this many iterations; None if it has no bound."""
    routine, answer = LP(job, Budget()), None
    while True:
        try:
            lp = routine.send(answer)
        except StopIteration as end:
            return end.value.cut
        if (prepared := prepare(lp.program, lp.places, lp.accuracy)) is None:
            return None
        (point,) = solve_vector([prepared], iterations)
        if point.bound == -np.inf:
            return None
        parts = point.bound, point.x, point.duals, point.reduced_costs
        answer = LpSolution(True, Effort(), *parts, face=point.face)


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
    assert run_routine(LP, replace(job, mir=False)).cut.at(job.design) == approx(plain)
    assert run_routine(LP, job).cut.at(job.design) == approx(whole)


def test_a_battery_stands_in_for_an_engine_only_up_to_its_power():
    """6 kW for one hour, from a battery of 2 kW and an engine of 20 kW that costs 5 an hour.

    The battery was filled by the sun. The LP would run a fifth of the engine, for 1 + 0.2 * 4.
    The grid gives the 4 kW for less than the whole engine does.
    """
    store = battery(capacity_kwh=9, power_kw=2, round_trip_efficiency=0.9)
    plant = {"g": generator(max_kw=20, om_per_hour=5), "b": store, "s": solar(dc_kw=9)}
    instance = tiny([0, 0, 6], equipment=plant, series={"s_yield": [1, 1, 0]})
    _, job = first_job(instance, [1, 1, 1])
    assert run_routine(LP, replace(job, mir=False)).cut.at(job.design) == approx(1.8)
    assert run_routine(LP, job).cut.at(job.design) == approx(4)


def test_branching_on_a_peak_rules_out_a_part_of_an_engine_under_it():
    """Two hours need 10 and 5 kW, at 1 a kWh and 0.6 a kW. The engine costs 14 for the first.

    The LP runs half of it, for 15 + 2 + 3. With none it is 15 + 6, and with all of it 15 + 4 + 3.
    The branches show that below a peak of 8.08 kW it must run whole.
    """
    engine = generator(max_kw=20, om_per_hour=12, max_units=2)
    load = [10, 5, *[0] * 46]
    _, job = first_job(tiny(load, equipment={"g": engine}, demand_per_kw=0.6 * 744 / 48), [1])
    assert run_routine(LP, job).cut.at(job.design) == approx(20)
    assert DUAL[0].suits(job)
    cut = run_routine(DUAL[0], job).cut
    assert cut.at(job.design) == approx(15 + 4 * (1 - 0.808) + 0.6 * 8.08, abs=1e-4)
    assert cut.box is None and all(cut.at(np.array([units])) <= 21 for units in (0.0, 2.0))


def test_the_master_follows_a_cut_round_its_kink():
    plant = {"g": generator(om_per_hour=1, min_units=1), "s": solar(dc_kw=1, max_units=6)}
    problem, job = first_job(tiny([7], equipment=plant, series={"s_yield": [1]}), [1, 3])
    master, cut = Master(problem, np.array([-np.inf]), Budget()), run_routine(LP, job).cut
    master.add(cut)
    assert cut.kink.any()
    for design in (np.array([1.0, arrays]) for arrays in range(7)):
        assert master.lowest(design).bound == approx(cut.at(design))
        assert cut.at(design) <= min(1 + 0.2 * (7 - design[1]), 7 - design[1]) + 1e-9


@pytest.mark.parametrize("solver", DUAL[1:3], ids=lambda solver: solver.name)
def test_a_design_that_only_the_lp_can_run_is_ruled_out_and_no_other(solver):
    """In an outage 2 kW are needed, and none may be dumped. Only the small engine goes so low."""
    plant = {"large": generator(min_kw=3), "small": generator(min_kw=1)}
    site = {"dump_power": False, "outages": [event(0, 1)]}
    problem, job = first_job(tiny([2], equipment=plant, site=site), [1, 0])
    master = Master(problem, np.zeros(1), Budget())
    master.add(run_routine(solver, replace(job, mir=False, box=Box(job.design, job.design))).cut)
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
def test_no_cut_is_above_a_schedule_at_any_design(seed, by_kernel):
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
    cuts = [run_routine(LP, job).cut, *(run_routine(solver, boxed).cut for solver in DUAL[:3])]
    early = (stopped_early(job, most) for most in range(1, 16 * by_kernel))
    cuts += [cut for cut in early if cut is not None]
    assert len(cuts) > 4 or not (by_kernel and cuts[0].blocks)
    for design in (centre, *others):
        program = job.program_for(Box(design, design))
        if (
            x := branch_and_bound(program, Limits(1e-3, nodes=20, quick=True), Budget()).x
        ) is not None:
            for cut in cuts:
                gain = cut.gain if cut.box and cut.box.holds(design) else 0
                cost = program.objective(x) if cut.blocks else 0
                assert cut.at(design) + gain <= cost + 1e-6 * (1 + abs(cost))


def test_branching_on_peaks_gains_and_holds_at_every_design():
    gains = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        load, sun = np.zeros((2, 26))
        load[[0, 1, 2, 3, 25]], sun[:4] = rng.uniform(3, 12, 5), rng.random(4)
        store = battery(capacity_kwh=3, power_kw=1, round_trip_efficiency=0.9, max_units=2)
        plant = {"g": generator(max_kw=20, om_per_hour=12, max_units=1), "s": solar(max_units=2)}
        plant["b"] = store | {"owned_units": seed % 2}
        instance = tiny(load, equipment=plant, series={"s_yield": sun}, demand_per_kw=30)
        _, job = first_job(instance, [1, 1, 1])
        cut, plain = (run_routine(solver, job).cut for solver in (DUAL[0], LP))
        gains.append(cut.at(job.design) - plain.at(job.design))
        for design in map(np.array, product((0.0, 1.0), range(3), range(3))):
            exact = branch_and_bound(job.program_for(Box(design, design)), Limits(), Budget())
            assert cut.at(design) <= exact.bound + 1e-5
    assert sum(gain > 0.05 for gain in gains) >= 3


def test_a_months_cuts_say_nothing_of_another_stage(short_years):
    plant = {"g": generator(min_kw=9, max_units=3, unit_cost=999, purchase_years=[1, 9])}
    instance = over_years(33, plant, 14, 0, {"site.dump_power": False})
    problem = compile_model(declare(instance))
    first, second, _ = Partition.of(problem).blocks  # the stage ends within the second month
    assert [str(label) for label in problem.design] == ["units[g,1]", "units[g,9]"]
    assert (first.sees.tolist(), second.sees.tolist()) == ([True, False], [True, True])
    cut = Cut(range(1), 0, np.zeros(2), box=Box(np.ones(2), np.ones(2)), gain=5)
    box = _widened(SimpleNamespace(problem=problem), cut, first).box
    assert (box.lower.tolist(), box.upper.tolist()) == ([1, 0], [1, 3])
