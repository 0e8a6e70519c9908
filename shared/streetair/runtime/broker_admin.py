"""What a service asks of the broker at its start, so that a power cut loses little and hides nothing."""

import contextlib
from collections.abc import Mapping, Sequence

from kafka import TopicPartition
from kafka.admin import ConfigResource
from kafka.errors import AuthorizationError, NoError
from kafka.structs import OffsetAndMetadata

from streetair.errors import UnavailableError
from streetair.runtime.bus import Bus

Partition = tuple[str, int]


def configure_topics(bus: Bus, wanted: Mapping[str, Mapping[str, str]]) -> None:
    """Set these on the topics of these names, as far as the cluster allows it."""
    with bus.admin() as admin, contextlib.suppress(AuthorizationError):
        found = admin.describe_configs([ConfigResource("TOPIC", name) for name in wanted]).get("topic", {})
        changes = [
            ConfigResource("TOPIC", name, dict(configs))
            for name, configs in wanted.items()
            if any(found.get(name, {}).get(key, {}).get("value") != value for key, value in configs.items())
        ]
        if changes:
            admin.alter_configs(changes, raise_on_unknown=False)


def flush_lone_topics(bus: Bus, names: Sequence[str]) -> None:
    """Kafka acknowledges before it flushes, and counts on the other replicas. With none, it must flush first."""
    with bus.admin() as admin:
        topics = admin.describe_topics(list(names))
    lone = [t["name"] for t in topics if any(len(p["replica_nodes"]) == 1 for p in t["partitions"])]
    if lone:
        configure_topics(bus, {name: {"flush.messages": "1"} for name in lone})


def committed_offsets(bus: Bus, group: str) -> dict[Partition, int]:
    """Any that lies past the end of its partition is moved back first, or the next events would be skipped."""
    with bus.admin() as admin:
        found = admin.list_group_offsets(group).get(group, {})
        committed = {partition: mark.offset for partition, mark in found.items() if mark.offset > 0}
        ends = bus.end_offsets(committed)
        past = {
            TopicPartition(*p): OffsetAndMetadata(ends[p], "", -1)
            for p in committed
            if committed[p] > ends[p]
        }
        if past and set(admin.alter_group_offsets(group, past).values()) != {NoError}:
            raise UnavailableError("Kafka has lost events, and the group's earlier members have not left yet")
    return {partition: min(offset, ends[partition]) for partition, offset in committed.items()}
