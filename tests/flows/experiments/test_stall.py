"""A run that has stopped gaining says so once, and `--verbose` shows what the search does."""

import logging

from distributed import WorkerPlugin

import flows
from flows.experiments import stall
from flows.experiments.stall import Stall
from tests.support import twolevel
from twolevel import load_study


def first_stall(gaps):
    """With one gap a minute."""
    watch = Stall()
    return next((at for at, gap in enumerate(gaps) if watch.has_come(60 * at, gap)), None)


def test_a_stall_is_half_a_run_with_little_gain():
    assert first_stall([None] * 9) is None
    assert first_stall([0.8**minute for minute in range(30)]) is None
    assert first_stall([0.5, 0.2, 0.1, 0.05, 0.049, 0.048, 0.047, 0.046]) == 6
    assert first_stall([0.5] * 9) == 2


class AlwaysStalled(WorkerPlugin):
    def setup(self, worker):
        self.usual, stall.Stall.has_come = stall.Stall.has_come, lambda _, __, gap: bool(gap)

    def teardown(self, worker):
        stall.Stall.has_come = self.usual


def test_it_is_said_once_and_only_with_no_time_limit(client, caplog):
    study = load_study("restaurant", {"site.days": 20})
    client.register_plugin(AlwaysStalled(), name="stalled")
    try:
        with caplog.at_level(logging.WARNING):
            flows.solve(study, client, time_limit=500)
            assert "stopped gaining" not in caplog.text
            flows.solve(study, client)
    finally:
        client.unregister_worker_plugin("stalled")
    assert caplog.text.count("is left to gain. Press Ctrl-C once to stop and keep") == 1


def test_verbose_prints_each_action_with_its_reason_and_its_work(tmp_path):
    done = twolevel(
        "solve", "restaurant", "--days", 9, "--workers", 1, "--verbose", "--out", tmp_path
    )
    assert "1. step at " in done.stdout + done.stderr
    assert ", as these LPs have no plan yet: " in done.stdout + done.stderr
