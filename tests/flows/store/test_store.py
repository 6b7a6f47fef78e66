"""The store's files: whole or ignored, ours or left alone."""

import hashlib
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace

import numpy as np
import pytest

from flows.cli import main
from flows.store.groups import Store
from flows.store.items import (
    Checkpoint,
    checkpoint_key,
    read_checkpoint,
    read_pool,
    write_checkpoint,
    write_pool,
)
from flows.store.redaction import redact
from tests.flows.harness import files_in
from tests.flows.models import pumps
from tests.support import random_instance
from twolevel import InputError, Settings
from twolevel.cogen.model.declaration import declare
from twolevel.method.compile.compiler import compile_model
from twolevel.method.design.cuts import Box, no_good_cut
from twolevel.method.journal import Journal
from twolevel.method.methods import run_method
from twolevel.method.pool import Pool
from twolevel.method.runtime import Runtime

KEY = "a" * 32


def pool(fill=1.0, snapshots=2):
    values = np.full((snapshots, 2, 24), fill)
    return Pool(("grid", "ü"), np.arange(snapshots), np.zeros((snapshots, 3)), values)


@pytest.fixture
def store(tmp_path):
    created = Store.at(tmp_path).create()
    write_pool(created, KEY, pool(), "test")
    return created


@pytest.mark.parametrize(
    "written",
    [pool(0.0), pool(2.5), pool(snapshots=0), replace(pool(), bound=7.5, binding=np.array([0, 9]))],
)
def test_a_pool_comes_back_as_written(store, written):
    write_pool(store, KEY, written, "test")
    np.testing.assert_equal(asdict(read_pool(store, KEY)), asdict(written))
    assert len(store.entries()) == 1


@pytest.mark.parametrize(
    "model", [declare(random_instance(1)), pumps()], ids=["plant", "short day"]
)
def test_a_checkpoint_keeps_every_finding(store, model):
    journal = Journal(problem := compile_model(model))
    run_method(problem, Settings(), Runtime(), journal)
    proof, corner = journal.findings.proof, np.ones(len(problem.design))
    proof = replace(proof, cuts=(*proof.cuts, no_good_cut(Box(corner, 2 * corner))))
    findings = replace(journal.findings, proof=proof)
    write_checkpoint(store, KEY, problem, Checkpoint(findings, False), "test")
    np.testing.assert_equal(asdict(read_checkpoint(store, KEY, problem).findings), asdict(findings))


def test_a_checkpoint_is_for_one_problem_and_any_time_limit():
    problem, other = compile_model(pumps()), compile_model(pumps(need=26))
    key = checkpoint_key(problem, Settings())
    assert checkpoint_key(problem, Settings(time_limit=5)) == key
    assert key not in (checkpoint_key(other, Settings()), checkpoint_key(problem, Settings(seed=1)))


def test_a_checkpoint_keeps_its_released_key_unless_the_search_is_wide():
    problem = compile_model(pumps())
    released = (
        '{"method":"refined","gap":0.01,"aim":0.001,"seed":0,"profiles":"local","windows":36,'
        '"window_days":2,"exact_windows":false,"warm_start":true,"dive":true,"coarse_start":true}'
    )
    key = hashlib.sha256(f"{problem.digest} {released}".encode()).hexdigest()[:32]
    assert checkpoint_key(problem, Settings()) == key != checkpoint_key(problem, Settings(width=2))


@pytest.mark.parametrize("file", ["zarr.json", "profiles/zarr.json", "profiles/c/0/0/0"])
@pytest.mark.parametrize("fate", ["missing", "cut short"])
def test_a_half_written_group_is_passed_over(store, tmp_path, file, fate):
    (whole,) = tmp_path.glob("pools/*/*")
    newer = shutil.copytree(whole, whole.with_name(f"1-{'9' * 20}-00000000.zarr"))
    if fate == "missing":
        (newer / file).unlink()
    else:
        (newer / file).write_bytes((newer / file).read_bytes()[:-5])
    assert read_pool(store, KEY).values.min() == 1
    shutil.rmtree(whole)
    assert read_pool(store, KEY) is None


def test_writers_of_one_key_never_mix(store):
    def write_and_read(fill):
        write_pool(store, KEY, pool(float(fill)), "test")
        found = read_pool(store, KEY)
        return found is None or np.ptp(found.values) == 0

    with ThreadPoolExecutor(4) as threads:
        assert all(threads.map(write_and_read, range(1, 25)))
    assert read_pool(store, KEY) is not None


def test_a_newer_format_is_refused_by_name(store, tmp_path, capsys):
    (root,) = tmp_path.glob("pools/*/*/zarr.json")
    root.write_text(root.read_text().replace('"format": 1', '"format": 7'))
    with pytest.raises(InputError, match="has format 7"):
        read_pool(store, KEY)

    (tmp_path / "twolevel-store.json").write_text(json.dumps({"format": 2}))
    before = files_in(tmp_path)
    assert main(["store", "clear", str(tmp_path)]) == 2
    assert f"the store {tmp_path} has format 2" in capsys.readouterr().err
    assert files_in(tmp_path) == before


def test_clear_removes_only_what_is_ours(store, tmp_path, capsys):
    theirs = {tmp_path / name: b"mine" for name in ("notes.txt", "pools/swimming.txt")}
    for path, content in theirs.items():
        path.write_bytes(content)
    assert main(["store", "clear", str(tmp_path)]) == 0
    assert files_in(tmp_path) == theirs
    assert main(["store", "list", str(tmp_path)]) == 2
    assert "no store" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("address", "shown"),
    [
        ("s3://bucket/name", "s3://bucket/name"),
        ("/home/a@b/what?", "/home/a@b/what?"),
        ("s3://key:se/cr@et@bucket/name", "s3://***@bucket/name"),
        ("simplecache::ftp://ann:sesame@host/a", "simplecache::ftp://***@host/a"),
        ("https://host/a?sig=sesame", "https://host/a?***"),
    ],
)
def test_an_address_is_shown_without_its_secrets(address, shown):
    assert redact(address) == shown


def test_a_password_is_hidden_where_an_error_quotes_it_alone():
    assert redact("ftp://ann:open%20sesame@host", "bad: 'open sesame'") == "bad: '***'"
