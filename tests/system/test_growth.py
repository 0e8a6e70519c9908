"""Topics that have grown long."""

import contextlib
import itertools
import time

import pytest
from kafka import KafkaConsumer, TopicPartition
from msgspec.structs import replace

from streetair.client import Client
from streetair.core.hours import HOUR
from streetair.events.topics import HOURLY
from streetair.runtime import embedded
from streetair.runtime.bus import Bus
from tests.system.harness import PATIENCE_S
from tests.town import as_format_1


def test_the_client_finds_a_map_without_reading_the_topic(run, town, monkeypatch):
    city, first = run(), town.maps[0]
    city.start_servers()
    # As an earlier release left them: no index, a late revision of an old hour, and last an hour with no station.
    for hourly in (
        *town.maps,
        replace(first, revision=2),
        replace(first, hour=first.hour + 48 * HOUR, basis="usual"),
    ):
        city.bus.send(as_format_1(hourly))

    def counted(bus, topic, *where, **more):
        for record in records(bus, topic, *where, **more):
            read.extend([record.key] * (topic is HOURLY))
            yield record

    read, records = [], Bus.records
    with Client("town", city.settings.kafka) as client:
        for is_indexed in (False, True):
            read.clear()
            with monkeypatch.context() as patch:
                patch.setattr(Bus, "records", counted)
                found = client.map(), client.map(first.hour)
            assert [(hourly.hour, hourly.revision) for hourly in found] == [
                (town.maps[-1].hour, 1),
                (first.hour, 2),
            ]
            assert len(read) == 4 if is_indexed else len(read) > 100
            if not is_indexed:
                city.add_service("publisher")
                city.until(lambda: len(city.api("/hours").json()) == 49)


def test_the_embedded_broker_stays_readable_from_its_start(run):
    city, name = run(embedded=True), HOURLY.name("town")
    city.start_servers()
    for n in range(120):
        city.bus.send_bytes(name, str(n).encode(), b"x" * 1_000_000)
    consumer = KafkaConsumer(bootstrap_servers=city.settings.kafka, auto_offset_reset="earliest")
    with contextlib.closing(consumer):
        consumer.assign([partition := TopicPartition(name, 0)])
        end_s = time.monotonic() + PATIENCE_S
        while consumer.beginning_offsets([partition])[partition] < 25:  # the broker trims every few seconds
            assert time.monotonic() < end_s
            time.sleep(0.3)
        kept = [record.offset for record in itertools.takewhile(lambda record: record.offset < 119, consumer)]
    assert len(kept) * 1_000_000 == pytest.approx(embedded.PARTITION_BYTES, rel=0.1)
