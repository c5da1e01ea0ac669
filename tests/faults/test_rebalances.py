"""Workers that join and leave."""

import time

from tests.support.deployment import QUICK_FAILOVER
from tests.support.workload import space_on


def restored(worker):
    return sorted(line["partition"] for line in worker.logged("restored"))


def hold_in_restore(deployment, **flags):
    worker = deployment.start_worker(trap=("restore", "hold"), **flags)
    deployment.wait_until(lambda: worker.trap.sprung, "a restore")
    return worker


def test_from_one_worker_to_three_and_back_only_the_partitions_that_move_are_restored(deploy):
    deployment = deploy(snapshot_interval="1s")
    with deployment.load():
        [first] = deployment.start_workers(1)
        deployment.drain()
        [second] = deployment.start_workers(1)
        shared_by_two = second.assigned()
        [third] = deployment.start_workers(1)
        deployment.drain()
        assert [len(worker.assigned()) for worker in (first, second, third)] == [2, 2, 2]
        assert restored(first) == [0, 1, 2, 3, 4, 5]
        assert restored(second) == sorted(shared_by_two)
        assert restored(third) == sorted(third.assigned())

        for leaver in (first, second):
            leaver.stop()
            deployment.wait_until_shared(deployment.running)
            deployment.drain()
        assert restored(third) == [0, 1, 2, 3, 4, 5]
    deployment.check()


def test_the_partitions_that_stay_keep_flowing_while_others_are_restored(deploy):
    deployment = deploy()
    with deployment.load():
        [first] = deployment.start_workers(1)
        deployment.drain()
        joiner = hold_in_restore(deployment)
        deployment.wait_until_shared([first, joiner], ready=False)
        held_up = deployment.probe([space_on(partition) for partition in joiner.assigned()])
        deployment.drain([space_on(partition) for partition in first.assigned()])
        assert deployment.unanswered(held_up) == held_up
        joiner.trap.release()
        deployment.wait_until_shared([first, joiner])

        # The same holds within one worker, for what it had before.
        kept = first.assigned()
        first.arm("restore", "hold")
        joiner.stop()
        deployment.wait_until(lambda: first.trap.sprung, "a restore")
        deployment.drain([space_on(partition) for partition in kept])
        first.trap.release()
    deployment.check()


def test_several_workers_starting_cold_at_once_on_a_stock_broker(deploy, own_kafka):
    deployment = deploy(own_kafka(stock=True).bootstrap_servers)
    with deployment.load():
        workers = deployment.start_workers(3)
        deployment.drain()
    deployment.check()
    assert [len(worker.assigned()) for worker in workers] == [2, 2, 2]


def test_a_rebalance_during_a_restore(deploy):
    deployment = deploy(snapshot_interval="1s")
    with deployment.load():
        [first] = deployment.start_workers(1)
        deployment.drain()
        first.stop()
        slow = hold_in_restore(deployment)
        joiner = deployment.start_worker()
        deployment.wait_until_shared([slow, joiner], ready=False)
        # The joiner also deletes logs that the slow worker had been given, and may be reading.
        for partition in joiner.assigned():
            joiner.wait_for("snapshot complete", partition=partition)
        assert slow.logged("revoked", stage="cluster")
        assert not slow.logged("restored")
        slow.trap.release()
        deployment.drain()
        joiner.stop()
    deployment.check()


def test_a_restore_may_take_longer_than_the_group_allows_between_polls(deploy):
    limit = 6000
    deployment = deploy(kafka=QUICK_FAILOVER | {"session.timeout.ms": limit, "max.poll.interval.ms": limit})
    with deployment.load():
        [first] = deployment.start_workers(1)
        deployment.drain()
        first.stop()
        slow = hold_in_restore(deployment)
        time.sleep(2 * limit / 1000)
        assert (slow.get("/healthz")[0], slow.get("/readyz")[0]) == (200, 503)
        slow.trap.release()
    deployment.check()
    assert len(slow.logged("restoring")) == 6
    assert not slow.logged("lost", "revoked")
