"""Models that rounding cannot schedule get a plan all the same, or an error that says why not."""

import time
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from flows.store.items import checkpoint_key
from tests.method.refine.farm import farm
from tests.method.refine.works import commitment, waterworks
from tests.method.workshop import check_in_pyomo
from tests.support import proven_by, solve_here
from twolevel import InfeasibleError, NoPlanError, Settings, TwoStageModel
from twolevel.method import methods, rival
from twolevel.method.budget import Budget, OutOfTime
from twolevel.method.coarse import stages
from twolevel.method.compile.compiler import compile_model
from twolevel.method.compile.fallback import placed
from twolevel.method.journal import Journal
from twolevel.method.model import problem as problem_module
from twolevel.method.record import Effort
from twolevel.method.refine import search
from twolevel.method.refine.actions.evaluating import evaluate
from twolevel.method.refine.actions.scheduling import _with_incumbent, improve
from twolevel.method.refine.blocks import Partition
from twolevel.method.refine.offers import Offer
from twolevel.method.runtime import Runtime


def actions(solution):
    return [action.name for action in solution.record.actions]


def test_diving_schedules_whole_starts_and_stops_and_a_long_row_joins_no_blocks():
    model = commitment(n=192, down=30, block=48)
    assert len(Partition.of(compile_model(model)).blocks) == 4
    found, whole = solve_here(model, gap=0.25), solve_here(model, method="full", gap=0.1)
    check_in_pyomo(model, found)
    assert proven_by(found) == "refine" and "merge" not in actions(found)
    assert "improve by diving" in actions(found)
    assert found.bound <= whole.objective and whole.bound <= found.objective
    assert not any("slower" in note for note in found.record.notes)


def test_windows_that_rounding_fails_get_a_dive():
    model = commitment(n=48, down=4)
    check_in_pyomo(model, solve_here(model, method="coarse", profiles="local", gap=0.1))


def test_cuts_that_were_stored_for_joined_blocks_are_not_used_for_parted_ones(monkeypatch):
    def keys():
        return [checkpoint_key(compile_model(commitment(down=d)), Settings()) for d in (30, 4)]

    now = keys()
    monkeypatch.setattr(problem_module, "_FEW_DAYS", 0)  # as in release 0.2
    assert [a == b for a, b in zip(now, keys(), strict=True)] == [False, True]


def with_peak(m):
    m.peak = pyo.Var()
    m.metered = pyo.Constraint(range(96), rule=lambda m, t: m.shed[t] <= m.peak)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (commitment(n=168, down=80), "the row 'min_down[base]' spans 80 periods"),
        (commitment(more=with_peak, shared=["peak"]), "'metered' share the variable 'peak'"),
    ],
    ids=["row", "variable"],
)
def test_a_note_names_what_joined_the_blocks(model, cause):
    assert cause in solve_here(model, gap=0.9, coarse_start=False).record.notes[0]


def test_a_note_names_the_rows_between_blocks_that_the_search_merges(monkeypatch):
    usual = search.decide
    monkeypatch.setattr(
        search,
        "decide",
        lambda ledger, t: search.Decision("merge", "") if ledger.blocks > 4 else usual(ledger, t),
    )
    notes = solve_here(farm(0, set()), gap=0.5).record.notes
    assert "joined 10 blocks into 4" in notes[0] and "' in period 6" in notes[0]


@pytest.mark.parametrize("need", [(3, 3), (1, 9)], ids=["steady", "random"])
def test_the_design_grows_to_fit_the_schedule(need):
    """With a steady need of 3, the levels are at best 7, 4, 1, 8, 5, 2, 9, 6, 3, 0."""
    model = waterworks(need=need)
    found = solve_here(model, gap=0.05)
    check_in_pyomo(model, found)
    assert proven_by(found) == "refine" and "merge" not in actions(found)
    assert found.design["pond"] >= 9 - 1e-6
    if need == (3, 3):
        assert 60.09 - 1e-6 <= found.objective < 62


def test_better_schedules_for_a_plan_that_was_hard_to_join_keep_its_boundaries():
    """The plan pumps once too often in every block, so each can be bettered with its pond held."""
    problem, hour = compile_model(waterworks(need=(3, 3), spills=True)), np.arange(200)
    on = np.isin(hour % 10, (0, 3, 6)) | (hour % 50 == 8)
    plan = {"pond": 25, "on": on, "spilt": 10 * (hour % 50 == 9)}
    level = np.cumsum(10 * on - 3 - plan["spilt"])
    x = placed(problem, plan | {"level": level}) / problem.units.column
    with (journal := Journal(problem)).stage("refine"):
        journal.offer(x)
        books = search.Search(Partition.of(problem), hour[:1], x[:1], Runtime(), journal).books
        books.note(gap=1e-4)
        evaluate(books, x[:1])
        found = replace(books.ledger.best, upper=np.full(4, np.inf), schedules=(None,) * 4)
        levels = np.zeros(4, dtype=int)
        before = _with_incumbent(books, replace(found, primal_level=levels, dual_level=levels))
        assert before.holds_boundaries and before.apart == approx(64.25)
        improve(books, Offer(before, books.thresholds.primal[2], 2, np.arange(4)))
    assert journal.findings.cost == approx(60.25)
    for job, own in zip(before.jobs, books.ledger.best.schedules, strict=True):
        assert own[job.block.shared] == approx(x[job.block.columns[job.block.shared]], abs=1e-6)


def test_a_coarse_start_that_takes_too_much_work_gives_way_to_an_lp(monkeypatch):
    monkeypatch.setattr(stages, "_SCOUT_ITERATIONS", 5)
    found = solve_here(farm(0, set()), gap=0.5)
    assert "its share of the work ran out" in found.record.notes[0]
    assert [stage.name for stage in found.record.stages] == ["windows", "sample", "refine"]
    assert found.record.actions[0].design["pond"] < 20  # the middle of its bounds is 100


def test_no_plan_carries_the_bound_and_the_rows_that_were_not_met(monkeypatch):
    """A pond of 5 suits the LP, at 60, and no whole pump."""
    usual = search.decide

    def until_a_try_has_failed(ledger, t):
        if any(e.schedules and all(x is not None for x in e.schedules) for e in ledger.scheduled):
            raise OutOfTime
        return usual(ledger, t)

    monkeypatch.setattr(search, "decide", until_a_try_has_failed)
    with pytest.raises(
        NoPlanError, match=r"better than .* could not meet '(room|balance)' in"
    ) as e:
        solve_here(waterworks(most_pond=5))
    assert 58 < e.value.bound <= 60.06
    assert e.value.rows[0] in str(e.value)


@pytest.mark.parametrize("method", ["refined", "full"])
def test_infeasible_names_the_row_and_the_period(method):
    def dry_hour(m):
        m.drought = pyo.Constraint(range(96), rule=lambda m, t: m.mw["peak", t] >= 161 * (t == 61))

    with pytest.raises(InfeasibleError, match=r"'(drought|most\[peak\])' in period 61"):
        solve_here(commitment(more=dry_hour), method=method)


def test_infeasible_names_a_row_where_only_whole_numbers_fail():
    with pytest.raises(InfeasibleError, match=r"'(room|balance)' in period \d"):
        solve_here(waterworks(n=6, most_pond=5, block=6), method="full")


@pytest.fixture
def stalled(monkeypatch):
    """A search that finds nothing, and ends only when it is stopped."""

    def stall(self, *_):
        self.books.journal.spend(Effort(simplex_iterations=work[0]))
        for _ in range(3000):
            self.books.runtime.budget.check()
            time.sleep(0.02)
        pytest.fail("it was never stopped")

    work = [0]
    monkeypatch.setattr(search.Search, "prove", stall)
    monkeypatch.setattr(methods, "SMALL_ROWS", 0)
    monkeypatch.setattr(rival, "_HEAD_START_SECONDS", 0)
    return work


@pytest.mark.parametrize("limit", [None, 3])
def test_highs_on_the_whole_model_ends_a_long_search_and_counts_at_a_time_limit(stalled, limit):
    stalled[0] = 0 if limit else rival._OWN_WORK
    found = solve_here(waterworks(n=10, block=5), taken_apart=False, gap=0, time_limit=limit)
    assert (found.objective, proven_by(found)) == (approx(3.09), "full")
    assert "HiGHS ran on the whole model" in found.record.notes[-1]


def test_highs_does_not_wait_long_for_a_search_with_no_plan(stalled, monkeypatch):
    monkeypatch.setattr(rival, "_PATIENCE_SECONDS", 0)
    found = solve_here(waterworks(n=10, block=5), taken_apart=False, gap=0)
    assert (found.objective, proven_by(found)) == (approx(3.09), "full")


def test_highs_plan_is_at_hand_while_the_search_is_late_and_kept_when_it_fails(
    stalled, monkeypatch
):
    def late(task, _):
        for _ in range(3000):
            if task.journal.if_cut_short().cost == approx(3.09):
                assert task.journal.findings.x is None
                raise MemoryError
            time.sleep(0.02)

    monkeypatch.setattr(methods, "_taken_apart", late)
    journal = Journal(problem := compile_model(waterworks(n=10, block=5)))
    with pytest.raises(MemoryError):
        methods.run_method(problem, Settings(gap=0), Runtime(Budget()), journal)
    assert journal.findings.cost == approx(3.09)


def test_highs_on_the_whole_model_proves_that_whole_numbers_cannot_fit(stalled):
    stalled[0] = rival._OWN_WORK
    with pytest.raises(InfeasibleError, match="in period"):
        solve_here(waterworks(n=10, most_pond=5, block=5), taken_apart=False)


def test_a_wide_model_has_shorter_blocks_by_default():
    def build(periods, width):
        m = pyo.ConcreteModel()
        m.size, m.x = pyo.Var(bounds=(0, 1)), pyo.Var(range(1000, 1000 + width), periods)
        m.cost = pyo.Objective(expr=m.size)
        return m

    def days(width):
        model = TwoStageModel(lambda t: build(t, width), 24 * 28, design=["size"], other=["x"])
        return (np.diff(compile_model(model).block_edges) // 24).tolist()

    assert [days(width) for width in (40, 50, 100)] == [[28], [14] * 2, [7] * 4]
