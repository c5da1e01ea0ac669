import os
import signal
import socket

import pytest

from dyndbscan.dev.ports import LOOPBACK, free_ports, is_listening
from tests.support.command import Command
from tests.support.topics import ordered_producer, read_topic

pytestmark = pytest.mark.usefixtures("local_kafka_available")


@pytest.mark.slow
def test_it_takes_transactions_stops_cleanly_and_keeps_its_topics_in_a_folder(tmp_path):
    [port] = free_ports(1)
    servers, flags = f"{LOOPBACK}:{port}", ["--broker-port", port, "--broker-data", "my dätä"]
    with Command(tmp_path, "broker", *flags) as first:
        first.wait_for(f"Kafka is ready at {servers}")
        producer = ordered_producer(servers, **{"transactional.id": "mine"})
        producer.init_transactions()
        producer.begin_transaction()
        producer.produce("points", b"kept")
        producer.commit_transaction()
        assert first.stop(signal.SIGTERM) == 0
    assert not is_listening(port)
    assert (tmp_path / "my dätä/node-0/data/.kafka_cleanshutdown").exists()

    with Command(tmp_path, "broker", *flags) as second:
        second.wait_for("Kafka is ready")
        assert [record.value for record in read_topic(servers, "points")] == [b"kept"]


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server((LOOPBACK, 0)) as taken:
        port = taken.getsockname()[1]
        with Command(tmp_path, "broker", "--broker-port", port) as broker:
            assert broker.wait() == 1
    assert f"error: cannot listen on port {port}" in broker.err
    assert not list(broker.scratch.iterdir())


def test_a_data_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "a-file").touch()
    with Command(tmp_path, "broker", "--broker-data", "a-file") as broker:
        assert broker.wait() == 1
    assert "choose another folder" in broker.err


@pytest.mark.parametrize("folder", ["a,b", os.fsdecode(b"caf\xe9")], ids=["comma", "latin-1"])
def test_a_data_folder_that_kafka_would_misread_is_refused_before_anything_is_written(tmp_path, folder):
    with Command(tmp_path, "broker", "--broker-port", *free_ports(1), "--broker-data", folder) as broker:
        broker.wait_for("choose another folder")
        assert broker.wait() == 1
    assert not any((tmp_path / name).exists() for name in (folder, "a", "b"))


def test_without_java_it_says_what_to_install(tmp_path):
    with Command(tmp_path, "broker", env={"PATH": "", "JAVA_HOME": ""}) as broker:
        assert broker.wait() == 1
    assert broker.err.startswith("error: a local Kafka needs Java 17")
