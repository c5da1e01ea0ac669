from tests.support.topics import create_topic, ordered_producer
from tests.support.waiting import PATIENCE


def test_a_history_holds_all_of_a_transaction_that_commits_while_it_is_read(
    deploy, broker, name, monkeypatch
):
    deployment, topics = deploy(), [f"{name}.memberships", f"{name}.clusters"]
    for topic in topics:
        create_topic(broker, topic, 1)
    producer = ordered_producer(broker, **{"transactional.id": name})
    producer.init_transactions(PATIENCE)
    clusters = deployment._readers["clusters"]

    def commit_then_read():
        monkeypatch.undo()
        producer.begin_transaction()
        for topic in topics:
            producer.produce(topic, b"value", b"key")
        producer.commit_transaction(PATIENCE)
        return clusters.read_to_end()

    monkeypatch.setattr(clusters, "read_to_end", commit_then_read)
    history = deployment.history()
    assert (len(history.memberships), len(history.clusters)) == (1, 1)
