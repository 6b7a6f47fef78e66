"""Sweeps on local workers."""

import signal
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pandas as pd
import pytest

import flows
from flows.cluster.connection import connect
from flows.store.groups import Store
from tests.flows.harness import has_stored_plan, rows_in, summary_in, wait_until
from tests.flows.models import complain, crash, pumps, wait_for
from twolevel import InputError, Plan, load_study


def test_a_sweep_shares_pools_and_repeats_only_what_changed(client, tmp_path):
    def run(prices):
        heard = []
        lists = {"days": [6], "methods": ["coarse", "refined"]}
        vary = {"tariff.gas_per_kwh": prices}
        table = flows.sweep(
            ["retail"], client, out=tmp_path, vary=vary, progress=heard.append, **lists
        )
        return table, sum(not row["reused"] for row in heard)

    table, solved = run([0.03])
    assert solved == 2
    assert [*table.status] == ["within_gap"] * 2
    assert [*table.columns] == [*pd.read_csv(tmp_path / "results.csv").columns]
    plan, row = Plan.load(tmp_path / table.folder[1]), rows_in(tmp_path)[1]
    assert "The profile pool was reused from the store." in plan.record.notes
    assert (float(row["cost"]), float(row["gap"])) == pytest.approx((plan.cost, plan.gap))
    assert int(row["design.chp"]) == plan.design["chp"]
    assert int(row["rows"]) == plan.record.sizes["full"].rows > table.rows[0]
    changes = {"site.days": 6, "tariff.gas_per_kwh": 0.03}
    assert table.cost[1] == flows.solve(load_study("retail", changes), client).cost

    (tmp_path / table.folder[0] / "schedule.csv").unlink()
    wider, solved = run([0.03, 0.05])
    assert solved == 3
    assert [*wider.cost[::2]] == [*table.cost]
    assert [entry.kind for entry in Store.at(tmp_path / "store").entries()].count(
        "pools"
    ) == 4  # of the windows, and of pricing


def test_failures_are_rows_and_names_stay_text(client, tmp_path):
    models = {"=../fine": pumps(), "small": pumps(need=51), "broken": pumps(before=complain)}
    table = flows.sweep(models, client, out=tmp_path)
    assert [*table.status] == ["within_gap", "infeasible", "failed"]
    assert (table.study[0], table.cost[0], table["design.bought"][0]) == ("=../fine", 450, 3)
    fine, _, broken = rows_in(tmp_path)
    assert (fine["study"], broken["reason"]) == ("'=../fine", "ValueError: =no such pump")
    assert fine["folder"].startswith("fine-refined-")
    assert summary_in(tmp_path / fine["folder"])["values"] == {"bought": 3}
    assert [*pd.read_csv(tmp_path / fine["folder"] / "values.csv")["on"]] == [3] * 50

    with pytest.raises(InputError, match=r"is a model, not a study, so it has no site\.days"):
        flows.sweep(models, client, out=tmp_path, days=[1])


def test_a_model_is_known_by_what_it_compiles_to(client, tmp_path):
    def run(need):
        table = flows.sweep({"pumps": pumps(need)}, client, out=tmp_path)
        return table.cost[0], summary_in(tmp_path / table.folder[0])["stages"][-1]["name"]

    assert [run(25), run(25), run(35)] == [(450, "full"), (450, "resume"), (600, "full")]


def test_no_more_experiments_start_than_there_are_threads(client, tmp_path):
    def running():
        return client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))

    wait_until(lambda: running() == 0)
    held = pumps(before=partial(wait_for, tmp_path / "go"))
    models = {"quick": pumps()} | {f"held{number}": held for number in range(6)}
    with ThreadPoolExecutor() as threads:
        table = threads.submit(flows.sweep, models, client, out=tmp_path)
        try:
            wait_until(lambda: (tmp_path / "results.csv").exists() and running() >= 2)
            assert [row["study"] for row in rows_in(tmp_path)] == ["quick"]
            assert running() == 2
        finally:
            (tmp_path / "go").touch()
    assert [*table.result().cost] == [450] * 7


def test_only_the_experiment_that_crashes_its_worker_fails(tmp_path):
    """On one worker with two threads, Dask blames the innocent experiment as well."""
    innocent = pumps(before=partial(wait_for, tmp_path / "go"))
    models = {"innocent": innocent, "guilty": pumps(before=crash), "later": pumps()}

    def harden(dask_scheduler):
        dask_scheduler.allowed_failures = 0

    with connect(workers=1) as client:
        client.run_on_scheduler(harden)
        client.cluster.workers[0].nthreads = 2
        client.cluster.workers[0].process.worker_kwargs["nthreads"] = 2
        client.restart()
        assert [*client.nthreads().values()] == [2]
        table = flows.sweep(
            models, client, out=tmp_path, progress=lambda _: (tmp_path / "go").touch()
        )
    assert [*table.status] == ["within_gap", "failed", "within_gap"]
    assert "kept dying" in table.reason[1]


def test_ctrl_c_keeps_the_plans_so_far_and_a_time_limit_is_for_each(hosts, tmp_path, client):
    file, out = tmp_path / "sweep.toml", tmp_path / "out"
    file.write_text('[sweep]\nstudies = ["restaurant"]\ndays = [60, 61, 62]\nsettings.gap = 0\n')
    run = hosts.twolevel("sweep", file, "--out", out, "--workers", 1)
    wait_until(lambda: has_stored_plan(out))
    run.signal_group(signal.SIGINT)
    run.ends_with(130)
    (row,) = rows_in(out)
    assert row["status"] == "interrupted"
    assert Plan.load(out / row["folder"]).cost == pytest.approx(float(row["cost"]))
    assert not (out / row["folder"] / "experiment.json").exists()

    file.write_text(file.read_text() + "settings.time_limit = 1\n")
    table = flows.sweep(file, client, out=out)
    assert table.cost[0] <= float(row["cost"]) + 1e-6
    assert set(table.status) == {"feasible"}
    assert table.seconds[2] > 0


def test_a_limit_that_ends_before_the_model_is_compiled_still_gives_a_plan(client, tmp_path):
    table = flows.sweep(["hospital"], client, out=tmp_path, years=[3], time_limit=0.001)
    assert [*table.status] == ["feasible"]
