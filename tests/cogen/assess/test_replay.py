"""The controller, and the years that it runs."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tests.cogen.assess.cases import FAILING, assessed, broken, engine, operation_of
from tests.cogen.parts import battery, best, boiler, event, every_day, generator, solar
from tests.support import (
    BILL_FEATURES,
    PLANT_FEATURES,
    SITE_FEATURES,
    changed,
    plan_here,
    random_instance,
    random_plant,
    random_years,
    tiny,
)
from twolevel.cogen.assess.commitment import Commitment
from twolevel.cogen.assess.forecast import from_the_past, volatility
from twolevel.cogen.assess.jobs import Subject
from twolevel.cogen.assess.replay import replays, years_of
from twolevel.cogen.assess.simulator import Simulation, simulate
from twolevel.cogen.audit import Operation
from twolevel.cogen.results.findings import replay_notes
from twolevel.cogen.study.instance import with_breakdowns


def run(plan, actual=None, forecast="past"):
    steps = slice(0, plan.instance.loads.steps)
    return simulate(operation_of(plan), actual or plan.instance, steps, forecast)


@pytest.fixture(scope="module")
def fortnight():
    hours, random = np.arange(14 * 24), np.random.default_rng(0)
    kw = 14 + 8 * np.sin(hours * np.pi / 12) + random.uniform(-3, 3, len(hours))
    plant = {
        "g": engine(max_units=2, min_units=2, min_kw=4, switch_cost=0.2, min_up_hours=3)
        | {"heat_efficiency": 0.3},
        "b": boiler(),
        "batt": battery(round_trip_efficiency=0.9),
    }
    periods = [every_day("0-6", electricity_per_kwh=0.05)]
    instance = tiny(kw, kw / 3, plant, periods=periods, demand_per_kw=2)
    return plan_here(instance, method="full", gap=0.02)


@pytest.mark.parametrize("last", [0, 30, 47, 48, 200, 290])
def test_the_controller_cannot_see_ahead(fortnight, last):
    instance = with_breakdowns(fortnight.instance, (1,))
    is_later = np.arange(instance.loads.steps) > last
    other = with_breakdowns(instance, (2,))
    series = {
        key: np.where(is_later, other.series[key], own) for key, own in instance.series.items()
    }
    loads = instance.loads.mapped(lambda kw: np.where(is_later, 0.4 * kw, kw))
    one = run(fortnight, instance).operation.schedule.columns()
    for future in (replace(instance, series=series), replace(instance, loads=loads)):
        two = run(fortnight, future).operation.schedule.columns()
        assert all(np.array_equal(one[key][~is_later], two[key][~is_later]) for key in one)
        assert not np.allclose(one["g_kw"][is_later], two["g_kw"][is_later])


def test_a_perfect_forecast_sees_loads_but_no_failure(fortnight):
    def until_100(actual):
        return run(fortnight, actual, "perfect").operation.schedule.columns()["batt_kwh"][:101]

    instance = fortnight.instance
    assert np.array_equal(
        until_100(instance), until_100(broken(instance, g_down_1=range(100, 140)))
    )
    loads = instance.loads.mapped(lambda kw: np.where(np.arange(len(kw)) < 100, kw, 2 * kw))
    assert not np.allclose(until_100(instance), until_100(replace(instance, loads=loads)))


def test_a_unit_that_is_down_gives_nothing_and_the_grid_steps_in():
    plan = best(tiny([10] * 48, equipment={"g": engine()}))
    found = run(plan, broken(plan.instance, g_down_1=[5, 6, 30]))
    assert np.flatnonzero(found.operation.schedule.grid_kw).tolist() == [5, 6, 30]
    assert found.operation.cost - plan.cost == approx(3 * 10 * 0.8)
    assert found.failures == 2


def test_a_spare_unit_starts_within_the_step():
    plan = best(tiny([10] * 48, equipment={"g": engine(min_units=2, max_units=2)}))
    assert not run(plan, broken(plan.instance, g_down_1=[5, 6])).operation.schedule.grid_kw.any()


def test_demand_that_cannot_be_met_is_counted():
    plant = {"g": engine(heat_efficiency=0.5)}
    plan = best(tiny([10] * 48, [4] * 48, plant, import_limit_kw=7))
    unmet, limits = run(plan, broken(plan.instance, g_down_1=[5, 6])).shortcomings()
    assert unmet == approx({"electricity": 2 * 3, "heat": 2 * 4, "cooling": 0})
    assert not limits


def test_a_battery_is_kept_full_for_a_service_stop():
    plant = {"g": generator(service=[event(20, 1)]), "batt": battery()}
    plan = best(tiny([5] * 48, equipment=plant, demand_per_kw=100))
    assert run(plan).operation.schedule.grid_kw.max() == approx(0, abs=1e-5)


def test_the_mean_loss_of_one_engine_on_a_flat_load_is_the_closed_form():
    """It is down a tenth of the time, at 8 an hour. The demand charge is due if it ever is."""
    hours, samples = 120, 200
    plant = {"g": engine(mean_hours_to_failure=90, mean_hours_to_repair=10)}
    plan = best(tiny([10] * hours, equipment=plant, demand_per_kw=30))
    charge = plan.comparison.net_present_value - 8 * hours
    exact = 0.1 * hours * 8 + (1 - 0.9 * np.exp(-hours / 90)) * charge
    replay = assessed(plan, "replay", samples=samples)["replay"]
    assert charge > 40
    assert replay.failure_loss == approx(exact, abs=2 * replay.standard_error)
    assert replay.standard_error == approx(
        np.std(replay.net_present_value) / samples**0.5, rel=0.01
    )
    assert replay.standard_error < 0.07 * exact
    assert replay.forecast_loss == 0
    assert replay.expected == approx(np.mean(replay.net_present_value), abs=0.01)
    assert replay.percentiles["10"] < replay.percentiles["50"] < replay.percentiles["90"]
    assert replay.failures == approx(8760 / 100, rel=0.15)


def test_an_owned_engine_fails_in_the_baseline_too():
    plant = {"old": engine(owned_units=1, max_units=0), "new": generator(unit_cost=1)}
    plan = best(tiny([20] * 96, equipment=plant))
    replay = assessed(plan, "replay", samples=4)["replay"]
    assert replay.failures > 0
    assert replay.net_present_value == approx([plan.comparison.net_present_value] * 4, abs=0.01)


def test_without_failure_figures_it_says_so():
    replay = assessed(best(tiny([10] * 24, equipment={"g": generator()})), "replay")["replay"]
    assert (replay.failure_loss, replay.standard_error) == (0, 0)
    assert "none fails" in next(replay_notes(replay))


def test_net_metering_credits_no_more_than_was_bought():
    """The plan sells by day what it buys by night. Then the night's load fails to come."""
    plant, sun = {"pv": solar()}, {"pv_yield": [1] * 12 + [0] * 12}
    tariff = {"net_metering": True, "export_limit_kw": 9}
    plan = best(tiny([5] * 24, equipment=plant, series=sun, **tariff))
    loads = plan.instance.loads.mapped(lambda kw: np.where(np.arange(24) < 12, kw, 0))
    schedule = replace(plan.schedule, grid_kw=np.zeros(24))
    sold = Operation(replace(plan.instance, loads=loads), plan.purchases, schedule)
    billed = Simulation(sold, slice(0, 24), 0, 0).billed
    assert (plan.cost, sold.cost, billed.cost) == approx((0, -60, 0), abs=1e-4)


_PEAKY = np.tile([100] * 9 + [180] * 4 + [100] * 11, 4) * np.repeat([1, 1.1, 0.9, 1.05], 24)
_STORE = {"batt": battery(capacity_kwh=300, power_kw=60, round_trip_efficiency=0.9)}
_ENGINE = {"g": generator(max_kw=200, min_kw=20)}  # its power costs 0.2
_CHEAP, _TIER = {"electricity_per_kwh": 0.1}, {"above_kwh": 30_000, "extra_per_kwh": 0.3}


@pytest.mark.parametrize(
    ("plant", "tariff"),
    [
        (_STORE, {**_CHEAP, "demand_per_kw": 20}),
        (_ENGINE, {"net_metering": True, "export_limit_kw": 200}),
        (_ENGINE, {**_CHEAP, "export_per_kwh": 0.4, "export_limit_kw": 200}),
        (_ENGINE, {**_CHEAP, "tiers": [_TIER]}),
        (_ENGINE, {"minimum_per_month": 40_000}),
        (_ENGINE, {"minimum_per_year": 500_000}),
    ],
)
def test_with_a_perfect_forecast_it_keeps_the_saving_under_any_tariff(plant, tariff):
    plan = best(tiny(_PEAKY, equipment=plant, **tariff))
    saving = plan.comparison.net_present_value
    assert saving > 100
    assert run(plan, forecast="perfect").billed.cost == approx(plan.cost, abs=0.03 * saving)


def test_a_peak_that_cannot_be_helped_does_not_empty_the_battery():
    """The plan holds 115 kW. With 20 kW more for four hours, 135 is the best, and not 200."""
    kw = np.array([100] * 20 + [180] * 4 + [100] * 24)
    plan = best(tiny(kw, equipment={"b": battery(capacity_kwh=260)}, demand_per_kw=50))
    loads = plan.instance.loads.mapped(lambda own: own + 20 * (own > 100))
    found = run(plan, replace(plan.instance, loads=loads), "perfect")
    assert found.operation.schedule.grid_kw.max() == approx(135, abs=1e-3)


@pytest.mark.parametrize("forecast", ["past", "perfect"])
def test_an_outage_takes_it_by_surprise(forecast):
    plant = {"batt": battery(capacity_kwh=20, loss_per_hour=0.01)}
    plant["g"] = generator(max_kw=2, max_hours_per_year=0)
    plan = best(changed(tiny([5] * 48, equipment=plant), {"site.outages": [event(20, 2)]}))
    assert plan.schedule.columns()["batt_kwh"][20] > 5
    assert run(plan, forecast=forecast).shortcomings()[0]["electricity"] == approx(2 * (5 - 2))


def _averaged(subjects, samples, seed=0):
    """Every sample ends with a saving of 70, and every run without breakdowns as planned."""
    worth = {s.scenario: s.net_present_value for s in subjects}
    jobs = next(inquiry := replays(subjects, samples, "past", seed))
    rest = {"unmet_kwh": {}, "broken_limits": {}, "early_stops": 0, "failures": 0}
    with pytest.raises(StopIteration) as end:
        inquiry.send(
            [{"loss": (worth[j.scenario] - 70) * bool(j.arguments[2])} | rest for j in jobs]
        )
    return end.value.value, [job.scenario for job in jobs[:samples]]


def test_the_luck_of_planned_breakdowns_is_not_in_the_saving_to_expect():
    subjects = [
        Subject(f"all-{n}", 1 / 3, 30 * n * n, (1,), True, True, {}, "all") for n in (1, 2, 3)
    ]
    replay, _ = _averaged(subjects, 2)
    assert (replay.expected, replay.standard_error, replay.years_left_out) == (70, 0, 1)
    assert "No sample fell on 1 of" in " ".join(replay_notes(replay))


def test_a_rare_scenario_is_drawn_as_often_as_its_weight_says():
    weights = {"usual": 0.95, "rare": 0.05}
    subjects = [Subject(name, w, 100, (1,), True, False, {}, name) for name, w in weights.items()]
    drawn = [name for seed in range(200) for name in _averaged(subjects, 4, seed)[1]]
    assert drawn.count("rare") / len(drawn) == approx(0.05, abs=0.015)


_CASES = {
    "tariff": random_instance,
    "plant": lambda seed: random_plant(seed, features=PLANT_FEATURES),
    "bill": lambda seed: random_plant(seed, features=BILL_FEATURES),
    "site": lambda seed: random_plant(seed, 0.2, SITE_FEATURES),
    "years": random_years,
}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", _CASES)
def test_it_keeps_every_limit_of_equipment_and_grid(kind, seed, request):
    if kind == "years":
        request.getfixturevalue("short_years")
    instance = _CASES[kind](seed)
    if "chp" in instance.study.equipment:
        instance = changed(instance, {f"equipment.chp.{k}": v / 5 for k, v in FAILING.items()})
    plan = plan_here(instance, method="full", gap=0.02)
    for actual in (instance, with_breakdowns(instance, (seed,))):
        _, limits = run(plan, actual).shortcomings()
        assert set(limits) <= {"carbon_cap"}  # which gives way to the demand, and is reported


@pytest.mark.parametrize("seed", range(20))
def test_the_numbers_of_units_keep_their_minimum_times(seed):
    random = np.random.default_rng(seed)
    up, down = random.integers(0, 5, 2).tolist()
    wanted, three = (
        np.repeat(random.integers(0, 4, 8), 1 + seed % 5).astype(float),
        np.full(40, 3.0),
    )
    state = Commitment(up, down, 1, [0] * 5, [0] * 5)
    counts = state.nearest(wanted, three[: len(wanted)], three[: len(wanted)])
    changes = np.diff(counts, prepend=1)
    for step, on in enumerate(counts):
        assert changes[max(step + 1 - up, 0) : step + 1].clip(min=0).sum() <= on
        assert -changes[max(step + 1 - down, 0) : step + 1].clip(max=0).sum() <= 3 - on
    assert 1 + seed % 5 < max(up, down) or np.array_equal(counts, wanted)


def test_a_week_that_repeats_is_forecast_exactly():
    week = np.random.default_rng(0).uniform(1, 2, (168, 1))
    seen = np.tile(week, (4, 1))
    assert from_the_past(seen[:500], np.arange(1), 36, 24) == approx(seen[499:535])
    assert volatility(np.tile(week[:24], (9, 1)), 24) == approx([0])


@pytest.mark.parametrize(("days", "lengths"), [(2, [2]), (400, [400]), (730, [365, 365])])
def test_a_horizon_is_cut_into_years(days, lengths):
    years = years_of(tiny(np.ones(24 * days)))
    assert [(year.stop - year.start) / 24 for year in years] == lengths
