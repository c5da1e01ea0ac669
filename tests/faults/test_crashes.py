"""kill -9, at chosen moments and at random ones."""

import random
import signal
import time

import pytest

from tests.support.deployment import QUICK_FAILOVER
from tests.support.evidence import OUTPUT_OF, has_open_transaction, log_start


def crash(deployment, moment):
    """Returns a worker that had published, and then died at that moment."""
    worker = recover(deployment)
    worker.arm(moment, "kill")
    assert worker.wait() == -signal.SIGKILL
    assert worker.trap.sprung
    return worker


def recover(deployment):
    """All have the same id, so each takes over from the last at once."""
    successor = deployment.start_worker(worker_id="only")
    deployment.drain()
    return successor


@pytest.mark.parametrize("stage", ["route", "cluster"])
def test_a_kill_at_each_step_of_a_transaction(deploy, stage):
    # The broker would take minutes to abort what is left open, so the successor must do it.
    deployment = deploy(kafka={"transaction.timeout.ms": 300_000})
    with deployment.load():
        for step in ("written", "commit"):
            crash(deployment, f"{stage}-{step}")
            assert has_open_transaction(deployment, OUTPUT_OF[stage])
        crash(deployment, f"{stage}-committed")
        # Kafka answers a commit before it has written the markers.
        deployment.wait_until(lambda: not has_open_transaction(deployment, OUTPUT_OF[stage]), "the markers")
        successor = recover(deployment)
    deployment.check()
    assert sum(line["points"] for line in successor.logged("restored")) > 0


def test_a_kill_in_the_middle_of_a_snapshot(deploy):
    deployment = deploy(snapshot_interval="1s")
    deployment.feed(2000)
    with deployment.load():
        victim = crash(deployment, "snapshot")
        assert len(victim.logged("snapshot begun")) > len(victim.logged("snapshot complete"))
        # The log now holds half a snapshot. It must still restore once whole ones have followed.
        successor = recover(deployment)
        for partition in range(6):
            successor.wait_for("trimming the state log", partition=partition)
        successor.kill()
        recover(deployment)
    deployment.check()


@pytest.mark.parametrize("moment", ["before-deletion", "after-deletion"])
def test_a_kill_around_the_deletion_of_a_log(deploy, moment):
    deployment = deploy(worker_id="only", snapshot_interval="1s", partitions=1)
    deployment.feed(2000)
    with deployment.load():
        victim = deployment.start_worker(trap=(moment, "kill"))
        assert victim.wait() == -signal.SIGKILL
        start = log_start(deployment, "state")
        assert (start > 0) == (moment == "after-deletion")
        recover(deployment)
        deployment.wait_until(lambda: log_start(deployment, "state") > start, "the log to be trimmed")
    deployment.check()


def test_a_kill_in_the_middle_of_a_restore(deploy):
    deployment = deploy(snapshot_interval="1s")
    with deployment.load():
        crash(deployment, "cluster-commit")
        victim = deployment.start_worker(trap=("restore", "kill"), worker_id="only")
        assert victim.wait() == -signal.SIGKILL
        assert len(victim.logged("restoring")) > len(victim.logged("restored"))
        recover(deployment)
    deployment.check()


def test_kills_at_random_moments_with_peers_taking_over(deploy):
    deployment, chance = deploy(snapshot_interval="1s", kafka=QUICK_FAILOVER), random.Random(4)
    with deployment.load():
        deployment.start_worker()
        deployment.drain()  # or the kills may all come before there is any state to restore
        for _ in range(4):
            deployment.start_worker().wait_for("started")
            time.sleep(chance.uniform(0, 2))
            chance.choice(deployment.running).kill()
        deployment.drain()
    deployment.check()
    assert [worker.process.status for worker in deployment.workers].count(-signal.SIGKILL) == 4
    assert sum(line["points"] for worker in deployment.workers for line in worker.logged("restored")) > 0
