"""What users stored with a released version opens whole. Never regenerate tests/stored.

Format 1 is from the built-in restaurant: 33 days, 4 windows, a gap of 0.05%.
"""

import json
import shutil

import numpy as np
import pytest
import xarray as xr

from flows.store.groups import Store
from flows.store.items import read_checkpoint, read_pool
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
