"""What users stored with a released version opens whole. Never regenerate tests/stored.

Format 1 is from the built-in restaurant: 33 days, 4 windows, a gap of 0.05%. Release 0.2 wrote it
with more keys. Its fixtures are from eight synthetic days that meet each rule which has changed
since: owned solar, a battery at negative prices, and a replacement in the lifetime's last year.
"""

import json
import shutil

import numpy as np
import pytest
import xarray as xr

from flows.store.groups import Store
from flows.store.items import _proof, read_checkpoint, read_pool
from flows.store.zarr_files import decode
from flows.sweeps.results import _finished_in
from tests.support import ROOT
from twolevel import Plan
from twolevel.cogen.model.declaration import declare
from twolevel.method.budget import Budget
from twolevel.method.compile.compiler import compile_model
from twolevel.method.design.master import Master
from twolevel.method.refine.blocks import Partition

STORED = ROOT / "tests" / "stored"
SUMMARY = json.loads((STORED / "result-1" / "summary.json").read_text())


@pytest.fixture(scope="module")
def plan():
    return Plan.load(STORED / "result-1")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED / "store-1", tmp_path / "store")


def only_key(folder, kind):
    (entry,) = (folder / kind).iterdir()
    return entry.name


def test_a_result_of_format_1_opens_and_passes_its_audit(plan, tmp_path):
    assert plan.design == SUMMARY["design"]
    assert plan.cost == pytest.approx(SUMMARY["cost"], rel=1e-12)
    assert plan.lower_bound == SUMMARY["lower_bound"]
    assert len(plan.schedule.grid_kw) == 33 * 24
    summary = plan.summary()
    for key in ("stages", "history", "iterates", "alternatives", "profiles", "input_notes"):
        assert summary[key] == SUMMARY[key]
    plan.save(tmp_path)
    assert (tmp_path / "report.html").exists()


def test_a_pool_of_format_1_opens(folder):
    pool = read_pool(Store.at(folder), only_key(folder, "pools"))
    assert pool.values.shape == (len(pool.days), 13, 24)
    assert len(pool.days) >= 4
    with xr.open_zarr(next(folder.glob("pools/*/*.zarr"))) as group:
        boiler_kw = group.profiles.sel(family="boiler_kw[boil]").values
    assert boiler_kw.any()
    assert np.array_equal(boiler_kw, pool.values[:, pool.families.index("boiler_kw[boil]")])


def test_a_checkpoint_of_format_1_has_its_plan_and_its_proof(folder, plan):
    problem = compile_model(declare(plan.instance))
    found = read_checkpoint(Store.at(folder), only_key(folder, "checkpoints"), problem).findings
    assert problem.program.accepts(found.x)
    assert found.cost == pytest.approx(SUMMARY["cost"], rel=1e-7)
    master = Master(problem, Partition.of(problem).floors, Budget())
    for cut in found.proof.cuts:
        master.add(cut)
    assert master.lowest().bound == pytest.approx(SUMMARY["lower_bound"], rel=1e-6)


def assert_holds(new, old):
    """All that was stored is there again, to the cent, whatever keys have been added."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value)
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == (pytest.approx(old, abs=1e-3) if isinstance(old, float) else old)


@pytest.mark.parametrize("name", ["result-1-0.2", "experiment-1-0.2"])
def test_a_result_of_release_0_2_keeps_every_figure_when_saved_again(name, tmp_path):
    stored = json.loads((STORED / name / "summary.json").read_text())
    Plan.load(STORED / name).save(tmp_path)
    assert_holds(json.loads((tmp_path / "summary.json").read_text()), stored)
    assert (tmp_path / "cashflow.csv").read_text() == (STORED / name / "cashflow.csv").read_text()
    del stored["sha256"]
    assert_holds(Plan.load(tmp_path).summary(), stored)
    assert (tmp_path / "report.html").exists()


def test_an_experiment_of_release_0_2_is_known_as_finished():
    stored = json.loads((STORED / "experiment-1-0.2" / "summary.json").read_text())
    outcome = _finished_in(STORED / "experiment-1-0.2")
    assert (outcome.design, outcome.figures["cost"]) == (stored["design"], stored["cost"])


def test_a_store_of_release_0_2_has_its_pool_its_plan_and_its_proof(tmp_path):
    folder = shutil.copytree(STORED / "store-1-0.2", tmp_path / "store")
    assert len(read_pool(Store.at(folder), only_key(folder, "pools")).days) >= 4
    with xr.open_zarr(next(folder.glob("checkpoints/*/*.zarr"))) as group:
        days = group.profiles.sel(family="grid_kw").values
        cuts = len(group.cut_constant)
    plan = Plan.load(STORED / "result-1-0.2")
    assert days.ravel() == pytest.approx(plan.schedule.grid_kw, abs=1e-3)
    arrays, _ = decode(Store.at(folder).get("checkpoints", only_key(folder, "checkpoints")))
    proof = _proof(arrays)
    assert len(proof.cuts) == cuts
    assert {cut.disjunct for cut in proof.cuts} >= {0, 1}
