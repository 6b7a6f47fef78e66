"""The emulated cluster plays back the run that was recorded, and no other."""

import pytest

import flows
from benchmarks.emulation import experiments, jobs
from benchmarks.emulation.cluster import playing, record
from twolevel import load_study


def test_a_task_with_empty_lanes_lasts_between_one_job_and_four():
    take = jobs.Take(alone=7, share=2.5, result=b"")
    assert [jobs.task_seconds([take] * count) for count in (1, 2, 3, 4)] == [7, 8, 9, 10]


def test_a_solve_is_played_back_in_other_groups_than_it_was_recorded_in():
    def solve(client, days=35):
        return flows.solve(load_study("restaurant", {"site.days": days}), client, gap=0.02, width=3)

    plans = []
    tape = record(jobs.install, lambda client: plans.append(solve(client)))
    with playing(jobs.install, tape, 5) as client:
        assert solve(client).cost == plans[0].cost
        with pytest.raises(LookupError, match="not in the recorded run"):
            solve(client, days=6)


def test_a_recorded_experiment_stands_in_for_its_like(tmp_path):
    def sweep(client, *prices):
        out, vary = tmp_path / str(len(prices)), {"tariff.gas_per_kwh": prices}
        with experiments.submitted():
            return flows.sweep(["retail"], client, out=out, days=[2], vary=vary, gap=0.05)

    tape = record(experiments.install, lambda client: sweep(client, 0.03))
    (take,) = tape.values()
    with playing(experiments.install, tape, 3) as client:
        rows = sweep(client, 0.04, 0.05, 0.06)
        assert len(client.get_events("twolevel")) >= 3 * 2
    assert list(rows.cost) == [take.outcome.figures["cost"]] * 3
