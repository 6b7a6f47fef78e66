"""`flows.solve` and `flows.solve_model` on real workers."""

import pickle
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import pytest
import xarray as xr
from distributed import get_task_stream

import flows
from flows.experiments.dask_runtime import DaskRuntime
from flows.store.groups import Store
from tests.flows.harness import PATIENCE, wait_until
from tests.flows.models import pumps, wait_for
from twolevel import InfeasibleError, InputError, NoPlanError, load_study
from twolevel.method.runtime import Resident


def study(days=6, **changes):
    """Too large to go to HiGHS whole."""
    return load_study("restaurant", {"site.days": days, **changes})


def reused(plan):
    return [note for note in plan.record.notes if "store" in note]


def test_progress_goes_to_the_caller_and_to_the_event_log(client):
    heard = []
    plan = flows.solve(study(), client, progress=heard.append)
    assert {"compile", "windows", "coarse", "refine"} <= {news.stage for news in heard}
    last = client.get_events("twolevel")[-1][1]
    assert last["cost"] == pytest.approx(plan.cost)
    assert last["bound"] == pytest.approx(plan.lower_bound)
    assert last["gap"] == pytest.approx(plan.gap, abs=1e-6)


def test_priced_profiles_and_their_bound_are_kept_for_other_experiments(client, tmp_path):
    first = flows.solve(study(), client, store=tmp_path, method="coarse")
    with get_task_stream(client) as stream:
        second = flows.solve(study(), client, store=tmp_path, method="semi-coarse")
    assert not [task for task in stream.data if "pricing" in str(task["key"])]
    assert len([*tmp_path.glob("pools/*/")]) == 2
    assert second.lower_bound == first.lower_bound < second.cost


def test_a_stored_priced_pool_gives_the_plan_that_a_new_one_does(client, tmp_path):
    flows.solve(study(), client, store=tmp_path, method="semi-coarse")
    stored = flows.solve(study(), client, store=tmp_path, method="coarse")
    new = flows.solve(study(), client, method="coarse")
    assert reused(stored)
    assert stored.cost == new.cost
    assert stored.record.iterates[0].rows == new.record.iterates[0].rows


def test_a_pool_serves_another_method_but_no_other_input(client, tmp_path):
    first = flows.solve(study(), client, store=tmp_path, method="coarse")
    second = flows.solve(study(), client, store=tmp_path)
    dearer = flows.solve(study(**{"tariff.gas_per_kwh": 0.05}), client, store=tmp_path)
    assert not reused(first)
    assert reused(second) == ["The profile pool was reused from the store."]
    assert not reused(dearer)
    assert second.cost == flows.solve(study(), client).cost


def test_xarray_opens_pools_and_checkpoints(client, tmp_path):
    plan = flows.solve(study(), client, store=tmp_path)
    (pool,), (checkpoint,) = (tmp_path.glob(f"{kind}/*/*") for kind in ("pools", "checkpoints"))
    with xr.open_zarr(pool) as data:
        assert data.profiles.dims == ("snapshot", "family", "period")
        assert data.profiles.sel(family="grid_kw").shape == (6, 24)
        assert data.attrs["format"] == 1
    with xr.open_zarr(checkpoint) as data:
        grid = data.profiles.sel(family="grid_kw").values
        assert grid.shape == (6, 24)
        assert grid.ravel() == pytest.approx(plan.schedule.columns()["grid_kw"], abs=1e-3)


@pytest.mark.parametrize("method", ["refined", "coarse"])
def test_a_finished_solve_comes_back_with_its_record(client, tmp_path, method):
    first = flows.solve(study(), client, store=tmp_path, method=method)
    again = flows.solve(study(), client, store=tmp_path, method=method, time_limit=1000)
    assert [stage.name for stage in again.stages] == [*(s.name for s in first.stages), "resume"]
    for name in ("design", "cost", "lower_bound"):
        assert getattr(again, name) == getattr(first, name)
    for name in ("iterates", "profiles", "alternatives", "sizes", "effort"):
        assert getattr(again.record, name) == getattr(first.record, name)
    assert again.record.history[:-1] == first.record.history


def test_two_runs_share_a_store_and_a_client(client, tmp_path):
    heard = [], []
    with ThreadPoolExecutor() as threads:
        solve = partial(flows.solve, study(), client, store=tmp_path)
        one, other = threads.map(lambda news: solve(progress=news.append), heard)
    assert one.cost == other.cost == solve().cost
    assert all(heard)
    # Writers that overlap may each leave a group, but under the same key.
    keys = sorted({(entry.kind, entry.key) for entry in Store.at(tmp_path).entries()})
    assert [kind for kind, _ in keys] == ["checkpoints", "pools"]
    assert all(Store.at(tmp_path).get(*key) for key in keys)


def test_a_store_that_fails_in_mid_run_costs_only_a_note(client, tmp_path):
    (tmp_path / "checkpoints").write_text("in the way")
    plan = flows.solve(study(), client, store=tmp_path)
    assert plan.status == "within_gap"
    assert "was not kept" in reused(plan)[0]


def test_a_store_that_only_the_client_sees_is_refused(client):
    with pytest.raises(InputError, match="workers cannot use the store"):
        flows.solve(study(), client, store="memory://here")


@pytest.mark.parametrize("method", ["refined", "coarse", "semi-coarse", "full"])
def test_the_time_limit_holds(client, method):
    """With no limit, none of these would end."""
    began = time.monotonic()
    plan = flows.solve(study(200), client, method=method, gap=0, time_limit=2)
    assert plan.status == "feasible"
    assert time.monotonic() - began < PATIENCE / 4
    wait_until(lambda: not any(client.processing().values()))


def test_the_time_limit_holds_when_the_solver_hangs(client, tmp_path):
    with pytest.raises(NoPlanError, match="before the model was compiled"):
        flows.solve_model(pumps(before=partial(wait_for, tmp_path / "go")), client, time_limit=0.5)
    (tmp_path / "go").touch()


def test_a_model_of_ones_own(client):
    assert flows.solve_model(pumps(), client).objective == 450
    with pytest.raises(InfeasibleError):
        flows.solve_model(pumps(need=51), client)


def test_a_long_pass_tells_how_far_it_is_and_its_blocks_are_sent_once(client):
    class Month(Resident):
        pass

    def work(month, _):
        time.sleep(0.1)
        return isinstance(month, Resident)

    told, months = [], [Month() for _ in range(30)]
    keys = {"label": "test", "stage": lambda: "pass", "may_spread": lambda: True, "memory": None}
    runtime = DaskRuntime(client=client, tell=lambda *news: told.append(news), **keys)
    assert runtime.map(work, months) + runtime.map(work, months[:2]) == [True] * 32
    assert any(0 < done < jobs == 30 for done, jobs in told)
    assert sum(key[0] == "block" for key in client.who_has()) == 30


def test_a_block_that_several_tasks_share_is_copied_for_each_worker_at_most(client):
    keys = {"label": "wide", "stage": lambda: "pass", "may_spread": lambda: True, "memory": None}
    runtime, month = DaskRuntime(client=client, **keys), Resident()
    for _ in range(2):
        assert runtime.map(lambda job, _: job[1], [(month, at) for at in range(5)]) == [*range(5)]
    assert sum(key[:2] == ("block", "wide") for key in client.who_has()) == 2


def test_an_infeasible_study_shows_no_bound(client):
    """Heat pumps could meet the cap, but the budget buys too few."""
    pump = {"kind": "heat_pump", "max_units": 40, "unit_cost": 5000, "max_kw": 5, "cop": 4}
    boiler = {"kind": "boiler", "max_units": 4, "unit_cost": 1000, "max_kw": 100, "efficiency": 0.8}
    limits = {"finance.budget": 15_000, "emissions.cap_tonnes_per_year": 150}
    impossible, heard = study(365, equipment={"p": pump, "b": boiler}, **limits), []
    with pytest.raises(InfeasibleError, match="no design within its limits"):
        flows.solve(impossible, client, progress=heard.append)
    assert "refine" in {news.stage for news in heard}
    assert {news.bound for news in heard} == {None}


def test_a_solution_from_a_cluster_has_its_duals_and_can_be_pickled(client):
    solution = flows.solve_model(replace(pumps(), build=lambda t: pumps().build(t)), client)
    assert solution.duals("met").tolist() == [0] * 50  # the three pumps have room to spare
    assert pickle.loads(pickle.dumps(solution)).design == {"bought": 3}


@pytest.mark.parametrize("thing", ["model.py", pumps().build(range(2))], ids=["name", "built"])
def test_what_is_no_declaration_is_refused_at_once(thing):
    with pytest.raises(InputError, match="must be a TwoStageModel"):
        flows.solve_model(thing)


def test_an_error_keeps_its_rows_on_the_way_from_a_worker(client):
    with pytest.raises(InfeasibleError, match="in period") as caught:
        flows.solve_model(pumps(need=51), client)
    assert caught.value.rows[0].startswith("'")


OWN_CLIENT = """
from distributed import Client
from flows import solve_model
from tests.method.refine.works import waterworks
from twolevel import NoPlanError

if __name__ == "__main__":
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=1, threads_per_worker=1, **local) as client:
        try:
            solve_model(waterworks(24 * 60, need=(1, 9)), client, gap=0, time_limit=12)
        except NoPlanError:
            pass
        try:
            solve_model(waterworks(24, need=(30, 31)), client)
        except Exception as error:
            print(type(error).__name__)
"""


def test_a_time_limit_or_an_error_prints_no_traceback_on_the_users_own_client(tmp_path):
    (script := tmp_path / "script.py").write_text(OWN_CLIENT)
    done = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, timeout=PATIENCE
    )
    assert done.stdout == "InfeasibleError\n"
    assert "Traceback" not in done.stderr and "Compute Failed" not in done.stderr
