"""Checks of the topics that exist: the deployment's own, and its input."""

from collections.abc import Collection

from dyndbscan.errors import ExplainedError
from dyndbscan.kafka.admin import Admin, TopicInfo, still_exists
from dyndbscan.logs import get_logger
from dyndbscan.settings.kafka import KafkaSettings
from dyndbscan.topology.creation import MAX_MESSAGE_BYTES, SAFE_REPLICAS
from dyndbscan.topology.declarations import Topology
from dyndbscan.topology.meta import StoredSettings
from dyndbscan.topology.remedies import MOVE

log = get_logger(__name__)

LARGEST_MESSAGE = 1_000_000
"""The most that a producer puts in one request to a partition."""


def check_configs(admin: Admin, topology: Topology) -> dict[str, dict[str, str]]:
    """Refuses a configuration under which Kafka would drop state or reject records. Returns each topic's."""
    configs = {}
    for name, spec in topology.topics.items():
        configs[name] = found = admin.configs(name)
        wrong = {key: value for key, value in spec.config.required.items() if found.get(key, value) != value}
        if int(found.get("max.message.bytes", LARGEST_MESSAGE)) < LARGEST_MESSAGE:
            wrong["max.message.bytes"] = MAX_MESSAGE_BYTES
        if wrong:
            raise ExplainedError(
                f"Topic {name} has {', '.join(f'{key}={found[key]}' for key in wrong)}, under which records "
                f"would be lost. Mend it with `kafka-configs.sh --alter --topic {name} --add-config "
                f"{','.join(f'{key}={value}' for key, value in wrong.items())}`."
            )
    return configs


def find_damage(topology: Topology, stored: StoredSettings, existing: dict[str, TopicInfo]) -> str | None:
    """Describes a topic that has been deleted, replaced or given more partitions, with the remedy."""
    # The loss of state comes first, since the remedy for a lost output topic needs the state.
    for name, spec in sorted(topology.topics.items(), key=lambda topic: topic[1].if_deleted == MOVE):
        if spec.if_deleted and was_deleted(name, stored, existing):
            return f"Topic {name} has been deleted. {spec.if_deleted}"
    for name, topic in existing.items():
        if topology.topics[name].by_space and topic.partitions != stored.partitions:
            remedy = "Delete it, and start the workers again." if topology.topics[name].flag else MOVE
            return (
                f"Topic {name} now has {topic.partitions} partitions, but the spaces are spread over "
                f"{stored.partitions}. {remedy}"
            )
    return None


def find_lost_optional(ids: dict[str, str], existing: dict[str, TopicInfo]) -> str | None:
    """`ids` are those that the optional topics had when this worker started. A restore fills them again."""
    for name, topic_id in ids.items():
        if not still_exists(name, topic_id, existing):
            return f"Topic {name} has been deleted. Start the worker again, which creates and fills it."
    return None


def was_deleted(name: str, stored: StoredSettings, existing: dict[str, TopicInfo]) -> bool:
    """Also true if a topic of that name has been created since."""
    if name not in stored.topic_ids:  # It was declared after this deployment was created.
        return False
    return not still_exists(name, stored.topic_ids[name], existing)


def warn_of_weak_replication(
    existing: dict[str, TopicInfo], configs: dict[str, dict[str, str]], wanted: int | None
) -> None:
    """Exactly-once holds only as long as Kafka keeps what it has acknowledged."""
    wanted = wanted or SAFE_REPLICAS
    if few := {name: topic.replicas for name, topic in existing.items() if topic.replicas < wanted}:
        log.warning(
            "topics have too few replicas",
            topics=list(few),
            replicas=min(few.values()),
            wanted=wanted,
            advice="The loss of a broker may lose state. Add replicas with kafka-reassign-partitions.sh, "
            f"or accept the risk with --replication-factor {min(few.values())}.",
        )
    risks = [
        ("unclean.leader.election.enable", "true", "false", 2),
        ("min.insync.replicas", "1", "2", SAFE_REPLICAS),
    ]
    for key, risky, safe, from_replicas in risks:
        replicated = (name for name, topic in existing.items() if topic.replicas >= from_replicas)
        if names := [name for name in replicated if configs[name].get(key) == risky]:
            log.warning(
                "topics may lose acknowledged records",
                topics=names,
                setting=f"{key}={risky}",
                advice=f"Set {key}={safe} with kafka-configs.sh.",
            )


def require_same_input(admin: Admin, known: dict[str, TopicInfo]) -> dict[str, TopicInfo]:
    """Raises if an input topic was deleted. A consumer would read a new one from the old one's offset."""
    found = admin.describe(known)
    for name, topic in known.items():
        if not still_exists(name, topic.id, found):
            raise ExplainedError(
                f"The input topic {name} has been deleted. To keep the points and read a new topic of that "
                "name from its beginning, run once with --skip-lost-input."
            )
    return found


def require_input(admin: Admin, settings: KafkaSettings, flags: Collection[str] = ()) -> dict[str, TopicInfo]:
    for name in settings.input_topic:
        if name in Topology(settings, flags).topics:
            raise ExplainedError(f"Topic {name} is one of the processor's own. Give another --input-topic.")
    found = admin.describe(settings.input_topic)
    for name in settings.input_topic:
        if name not in found:
            raise ExplainedError(
                f"The input topic {name} does not exist at {settings.bootstrap_servers}. "
                "Create it, or name another with --input-topic."
            )
    return found
