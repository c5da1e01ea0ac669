"""Making clients, and defences against those that block for ever."""

import threading

import pytest
from confluent_kafka import KafkaError, KafkaException

from dyndbscan.errors import UsageError
from dyndbscan.kafka.clients import call_within, discard, error_of, make_admin
from dyndbscan.settings.kafka import KafkaSettings
from tests.support.waiting import PATIENCE


def test_a_call_that_never_returns_times_out_and_is_not_worth_repeating():
    released = threading.Event()
    with pytest.raises(KafkaException) as caught:
        call_within(0.01, released.wait)
    released.set()
    error = error_of(caught.value)
    assert (error.code(), error.retriable()) == (KafkaError._TIMED_OUT, False)


def test_a_calls_own_failure_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        call_within(PATIENCE, lambda: 1 / 0)


def test_a_discarded_client_is_destroyed_on_another_thread():
    destroyed, threads = threading.Event(), []

    class Client:
        def __del__(self):
            threads.append(threading.current_thread())
            destroyed.set()

    discard(Client())
    assert destroyed.wait(PATIENCE)
    assert threads != [threading.current_thread()]


@pytest.mark.parametrize(
    ("properties", "named"),
    [
        ({"security.protocol": "s3cret"}, "security.protocol"),
        ({"debug": "broker, s3cret"}, "debug"),
        ({"security.protocol": "sasl_plaintext", "sasl.mechanism": "s3cret"}, "SASL mechanism"),
        ({"stats_cb": "s3cret"}, "stats_cb"),
        ({"default.topic.config": "s3cret"}, "default.topic.config"),
    ],
)
def test_a_wrong_property_is_named_without_its_value(properties, named):
    with pytest.raises(UsageError, match=named) as caught:
        make_admin(KafkaSettings(kafka=properties))
    assert "s3cret" not in str(caught.value)
