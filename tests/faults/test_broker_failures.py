"""Kafka itself fails, with a worker's commit on its way."""

import pytest
from confluent_kafka.admin import AdminClient

from tests.support.restartable import RestartableKafka
from tests.support.topics import client_config, partitions_of

# On a busy machine, starting Kafka several times takes minutes.
pytestmark = pytest.mark.timeout(900)


def kill_before_commit(deployment, worker, node):
    worker.arm("cluster-commit", "hold")
    deployment.wait_until(lambda: worker.trap.sprung, "a commit")
    node.kill()
    worker.trap.release()


def test_the_broker_is_killed_and_restarted(deploy, own_kafka):
    kafka = own_kafka(RestartableKafka)
    deployment = deploy(kafka.bootstrap_servers, snapshot_interval="1s")
    with deployment.load(rate=100):
        workers = deployment.start_workers(2)
        deployment.drain()
        kill_before_commit(deployment, workers[0], kafka.nodes[0])
        workers[0].wait_for("trouble reaching Kafka")
        kafka.restart(kafka.nodes[0])
        deployment.drain()
    deployment.check()
    assert deployment.running == workers


def test_a_cluster_of_three_loses_a_leader(deploy, own_kafka):
    missed_soon = {"broker.session.timeout.ms": "5000", "broker.heartbeat.interval.ms": "500"}
    kafka = own_kafka(nodes=3, properties=missed_soon)
    deployment = deploy(kafka.bootstrap_servers, snapshot_interval="1s")
    admin = AdminClient(client_config(kafka.bootstrap_servers))

    def leader_of(topic):
        return partitions_of(admin, topic)[0].leader

    with deployment.load():
        [worker] = deployment.start_workers(1)
        # That node coordinates every transaction, and leads a third of the worker's partitions too.
        leader = leader_of("__transaction_state")
        state = partitions_of(admin, f"{deployment.name}.state").values()
        assert leader in {partition.leader for partition in state}
        kill_before_commit(deployment, worker, kafka.nodes[leader])
        deployment.drain()
        assert leader_of("__transaction_state") != leader
        # The state must be whole on the two that are left.
        worker.stop()
        deployment.start_workers(1)
    deployment.check()
