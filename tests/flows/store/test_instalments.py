"""A running solve's checkpoint: each save is small, and what is read is whole."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace

import numpy as np
import pytest

from flows.cli import main
from flows.store import groups
from flows.store.groups import Store
from flows.store.instalments import Instalments
from flows.store.items import Checkpoint, read_checkpoint, write_checkpoint
from tests.flows.harness import files_in
from tests.flows.models import pumps
from twolevel.method.compile.compiler import compile_model
from twolevel.method.design.cuts import Cut, Proof
from twolevel.method.journal import Findings
from twolevel.method.record import Step

KEY = "a" * 32


@pytest.fixture(scope="module")
def problem():
    return compile_model(pumps())


@pytest.fixture
def store(tmp_path):
    return Store.at(tmp_path).create()


def search(problem, cuts=200, seed=0):
    """Ever more findings, with numbers that do not compress. Every fifth has a new plan."""
    rng, found = np.random.default_rng(seed), Findings()
    for count in itertools.count():
        if count % 5 == 0:
            x = rng.random(len(problem.program.cost))
            found = replace(found, x=x, cost=problem.program.objective(x))
        new = (
            Cut(range(1), rng.random(), rng.random(len(problem.design)), np.arange(20), prices)
            for prices in rng.random((cuts, 20))
        )
        history = (*found.history, Step(rng.random(), "refine", found.cost, float(count)))
        found = replace(found, proof=Proof((*found.proof.cuts, *new)), history=history)
        yield replace(found, bound=float(count))


def stored(store, problem):
    return read_checkpoint(store, KEY, problem).findings


def assert_same(found, expected):
    def numbers(findings):
        return np.array([[c.constant, *c.slope, *c.multipliers] for c in findings.proof.cuts])

    np.testing.assert_equal(numbers(found), numbers(expected))
    np.testing.assert_equal(*(asdict(replace(f, proof=Proof())) for f in (found, expected)))


def test_a_late_save_writes_no_more_than_an_early_one(store, problem, tmp_path):
    saver, written, plans = Instalments(store, KEY, problem, "test"), [], set()
    for findings in itertools.islice(search(problem), 20):
        before = files_in(tmp_path)
        saver.save(findings)
        after = files_in(tmp_path)
        written.append(sum(len(new) for path, new in after.items() if before.get(path) != new))
        (plan,) = tmp_path.glob("checkpoints/*/*/profiles")
        plans.add(plan)
    assert sum(written[10:]) < 1.05 * sum(written[:10])
    assert len(plans) == 4
    assert_same(stored(store, problem), findings)


def test_cuts_that_were_dropped_do_not_come_back(store, problem):
    saver, findings = Instalments(store, KEY, problem, "test"), next(search(problem, 600))
    saver.save(findings)
    saver.save(fewer := replace(findings, proof=Proof(findings.proof.cuts[::2])))
    assert_same(stored(store, problem), fewer)


class Killed(BaseException):
    pass


@pytest.mark.parametrize("is_resumed", [False, True])
def test_a_kill_at_any_step_leaves_this_save_or_the_last(
    problem, tmp_path, monkeypatch, is_resumed
):
    first, second = itertools.islice(search(problem, 300), 2)
    second = replace(second, x=2 * second.x, cost=problem.program.objective(2 * second.x))

    def mortal(operation, steps):
        def step(*arguments):
            if next(steps, None) is None:
                raise Killed
            return operation(*arguments)

        return step

    for allowed in itertools.count():
        store, steps = Store.at(tmp_path / str(allowed)).create(), iter(range(allowed))
        (saver := Instalments(store, KEY, problem, "test")).save(first)
        saver = Instalments(store, KEY, problem, "test") if is_resumed else saver
        with monkeypatch.context() as patch:
            for name in ("write", "remove"):
                patch.setattr(groups._Files, name, mortal(getattr(groups._Files, name), steps))
            try:
                saver.save(second)
                break
            except Killed:
                found = stored(store, problem)
                assert_same(found, second if found.bound else first)
    assert allowed > 5
    assert_same(stored(store, problem), second)
    assert len(list(tmp_path.glob(f"{allowed}/checkpoints/*/part-*"))) == 3 - is_resumed


def test_two_runs_of_one_key_never_mix_or_lose_their_parts(store, problem):
    runs = [list(itertools.islice(search(problem, 150, seed), 6)) for seed in (0, 1)]

    def check():
        found = stored(store, problem)
        (run,) = (run for run in runs if run[0].history[0] == found.history[0])
        assert_same(found, run[int(found.bound)])

    savers = [Instalments(store, KEY, problem, "test") for _ in runs]
    with ThreadPoolExecutor(2) as threads:
        for both in zip(*runs, strict=True):
            list(threads.map(Instalments.save, savers, both))
            check()
    for saver, run in (*zip(savers, runs, strict=True),) * 2:
        saver.save(run[-1])
        assert_same(stored(store, problem), run[-1])


def test_parts_are_listed_with_their_head_and_go_with_it(store, problem, tmp_path, capsys):
    findings = next(search(problem, 600))
    Instalments(store, KEY, problem, "test").save(findings)
    (entry,) = store.entries()
    assert entry.attributes["bytes"] > 600 * 20 * 7
    assert main(["store", "clear", str(tmp_path)]) == 0
    assert "Removed 1 " in "".join(capsys.readouterr())
    assert not list(tmp_path.iterdir())

    Instalments(store.create(), KEY, problem, "test").save(findings)
    write_checkpoint(store, KEY, problem, Checkpoint(findings, True), "test")
    assert len(list(tmp_path.glob("checkpoints/*/*"))) == 1
    assert_same(stored(store, problem), findings)
