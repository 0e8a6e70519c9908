"""Kafka through kafka-python: creating topics, sending events, and reading a topic outside any group."""

import contextlib
import copy
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import (
    AuthorizationError,
    InvalidConfigurationError,
    KafkaError,
    MessageSizeTooLargeError,
    PolicyViolationError,
    RecordListTooLargeError,
    TopicAlreadyExistsError,
)

from streetair.core import limits
from streetair.core.pollutants import NO2, Pollutant
from streetair.errors import AccessRefusedError, UnavailableError
from streetair.events.base import Event, encode
from streetair.events.topics import BadEventError, E, TooLargeEventError, Topic, topic_of
from streetair.runtime.pacing import PAUSE_S
from streetair.runtime.refusals import kafka_refusal
from streetair.runtime.security import kafka_python_options
from streetair.runtime.settings import Settings

_LARGEST_REQUEST = limits.EVENT_BYTES + limits.MB
_LARGEST_REPLY = 1024 * limits.MB  # the embedded broker sends all the rest of a partition at once
_TIMEOUT_S = 15
_FETCH_S = 0.002  # how soon to look again for records that are known to be there
_EMPTY_TOPIC_S = 0.4  # and for the first of a topic, which may be a whole training away
_PARTITIONS_A_PAUSE = 8


class Location(NamedTuple):
    partition: int
    offset: int


class Record(NamedTuple):
    topic: str
    location: Location
    key: bytes | None
    value: bytes | None


class MissingTopicError(UnavailableError):
    pass


class Bus:
    """One city's view of the cluster. Every failure of Kafka is raised as UnavailableError."""

    def __init__(self, settings: Settings, city: str) -> None:
        self._settings, self._city, self._pollutant = settings, city, NO2
        self._options = kafka_python_options(settings) | {
            "client_id": f"streetair-{city}",
            "bootstrap_timeout_ms": 5000,
            "reconnect_backoff_max_ms": 1000,
            "request_timeout_ms": 10_000,
        }
        self._lock = threading.Lock()
        self._producers: list[Any] = []  # one at the most
        # By pollutant, since a reader that turns to another topic must first wait for its metadata.
        self._idle_readers: dict[Pollutant, list[Any]] = defaultdict(list)
        # In a worker of many cities, this gives one city's records of a topic that they share.
        self.spool: Callable[[Bus, Topic[Any], str], Iterator[Record]] | None = None

    def in_city(self, city: str) -> "Bus":
        """The same connections, for that city's topics."""
        other = copy.copy(self)
        other._city = city
        return other

    def of(self, pollutant: Pollutant) -> "Bus":
        """The same connections, for that pollutant's topics."""
        other = copy.copy(self)
        other._pollutant = pollutant
        return other

    def name(self, topic: Topic[Any]) -> str:
        return topic.name(self._city, self._pollutant)

    @contextlib.contextmanager
    def _kafka(self) -> Iterator[None]:
        try:
            yield
        except AuthorizationError as error:
            raise AccessRefusedError(
                f"Kafka at {self._settings.kafka} denies access ({error}); check its ACLs"
            ) from None
        except (KafkaError, ConnectionError) as error:
            if refusal := kafka_refusal(self._settings):
                raise AccessRefusedError(f"Kafka at {self._settings.kafka} answers, but {refusal}") from None
            raise UnavailableError(f"Kafka at {self._settings.kafka} does not answer ({error})") from None

    @contextlib.contextmanager
    def admin(self) -> Iterator[Any]:
        with self._kafka(), contextlib.closing(KafkaAdminClient(**self._options)) as admin:
            yield admin

    def create_topics(self, topics: Mapping[str, Topic[Any]]) -> None:
        with self.admin() as admin:
            existing = set(admin.list_topics())
            for name, topic in topics.items():
                if name in existing:
                    continue
                wanted = {
                    "num_partitions": topic.partitions,
                    "replication_factor": self._settings.kafka_replication,
                    "configs": topic.configs,
                }
                with contextlib.suppress(TopicAlreadyExistsError):  # every service tries at its start
                    try:
                        admin.create_topics({name: wanted})
                    except (PolicyViolationError, InvalidConfigurationError):
                        # A managed cluster may cap the size of messages. Its own limit may well be enough.
                        wanted["configs"] = {
                            k: v for k, v in topic.configs.items() if k != "max.message.bytes"
                        }
                        admin.create_topics({name: wanted})

    def send(self, event: Event) -> Location:
        """Returns once the broker has acknowledged the event."""
        return self.send_bytes(self.name(topic_of(event)), event.key.encode(), encode(event))

    def send_bytes(self, topic: str, key: bytes | None, value: bytes) -> Location:
        with self._lock, self._kafka():
            self._producers[:] = self._producers or [
                KafkaProducer(
                    **self._options,
                    max_request_size=_LARGEST_REQUEST,
                    max_block_ms=10_000,
                    delivery_timeout_ms=1000 * _TIMEOUT_S,
                    allow_auto_create_topics=False,
                )
            ]
            try:
                sent = self._producers[0].send(topic, value, key).get(_TIMEOUT_S + 5)
            except KafkaError as error:
                # After some errors a producer fails for good, so none is trusted after any.
                self._producers.pop().close(timeout=1)
                if isinstance(error, MessageSizeTooLargeError | RecordListTooLargeError):
                    raise TooLargeEventError(
                        f"{len(value):,} bytes is more than {topic} takes; raise its max.message.bytes"
                    ) from None
                raise
        return Location(sent.partition, sent.offset)

    def records(
        self,
        topic: Topic[Any],
        start: Location | None = None,
        follow: Callable[[], bool] | None = None,
        last: int | None = None,
    ) -> Iterator[Record]:
        """The topic up to its present end; or on and on, for as long as ``follow`` returns true.

        ``start`` narrows it to one partition from that offset. In a topic of one partition, ``last`` narrows what
        is there already to so many events; deleted ones do not count.
        """
        if last is not None:
            end = self.end(topic)
            offsets = self._last_offsets(topic, last, end)
            records = self.records(topic, Location(0, min(offsets, default=end)), follow)
            yield from (r for r in records if r.location.offset in offsets or r.location.offset >= end)
            return
        name = self.name(topic)
        with self._kafka(), self._reader() as reader:
            numbers = [start.partition] if start else self._partitions(reader, name)
            starts = {TopicPartition(name, number): start.offset if start else 0 for number in numbers}
            yield from self._read(reader, starts, follow)

    def follow(self, starts: Mapping[str, int], go_on: Callable[[], bool]) -> Iterator[Record]:
        """Any number of topics of one partition, each from its offset, through one connection."""
        with self._kafka(), self._reader() as reader:
            for name in starts:
                self._partitions(reader, name)
            yield from self._read(reader, {TopicPartition(name, 0): at for name, at in starts.items()}, go_on)

    def _read(
        self, reader: Any, starts: dict[Any, int], follow: Callable[[], bool] | None
    ) -> Iterator[Record]:
        reader.assign(partitions := list(starts))
        firsts, ends = (_offsets(ask, partitions) for ask in (reader.beginning_offsets, reader.end_offsets))
        for partition in partitions:
            firsts[partition] = min(max(starts[partition], firsts[partition]), ends[partition])
            reader.seek(partition, firsts[partition])
        unread, heard = {p for p in partitions if firsts[p] < ends[p]}, time.monotonic()
        is_empty = not any(ends.values())
        # An empty answer costs something for each partition, so many of them are asked for less often.
        slowness = max(len(partitions) / _PARTITIONS_A_PAUSE, 1)
        while follow() if follow else unread:
            batches = reader.poll(timeout_ms=0)
            is_empty &= not batches
            if is_empty:
                time.sleep(_EMPTY_TOPIC_S)
            elif not batches:
                time.sleep(_FETCH_S if unread else slowness * PAUSE_S)
            for batch in batches.values():
                for r in batch:
                    yield Record(r.topic, Location(r.partition, r.offset), r.key, r.value)
                heard = time.monotonic()
            unread = {p for p in unread if reader.position(p) < ends[p]}
            if unread and time.monotonic() - heard > _TIMEOUT_S:
                raise UnavailableError(f"Kafka at {self._settings.kafka} stopped sending {min(unread).topic}")

    def events(
        self, topic: Topic[E], wanted: Callable[[str], bool] = lambda key: True, **where: Any
    ) -> Iterator[tuple[Location, E]]:
        """This city's events whose key is wanted. Bad ones are passed over: dead letters are the agents' job."""
        spool = self.spool if topic.is_shared and not where else None
        for record in spool(self, topic, self._city) if spool else self.records(topic, **where):
            if not is_foreign(record.key, self._city) and wanted(
                (record.key or b"").decode(errors="replace")
            ):
                try:
                    event = topic.decode(record.value)
                except BadEventError:
                    continue
                if event.city == self._city:
                    yield record.location, event

    def record_at(self, topic: Topic[Any], location: Location) -> Record | None:
        """None if it has been compacted away, has expired or was lost."""
        record = next(self.records(topic, location), None)
        return record if record and record.location == location else None

    def end(self, topic: Topic[Any]) -> int:
        """The next offset of a topic that has one partition."""
        return self.ends(topic)[0]

    def ends(self, topic: Topic[Any]) -> dict[int, int]:
        """The next offset of each partition."""
        name = self.name(topic)
        with self._kafka(), self._reader() as reader:
            numbers = self._partitions(reader, name)
        return {number: end for (_, number), end in self.end_offsets((name, n) for n in numbers).items()}

    def _last_offsets(self, topic: Topic[Any], count: int, end: int) -> set[int]:
        span = count
        while count:
            first = max(end - span, 0)
            kept: list[Record] = []
            for record in self.records(topic, Location(0, first)):
                if record.value is None:
                    kept = [earlier for earlier in kept if earlier.key != record.key]
                elif record.location.offset < end and topic.can_decode(record.value):
                    kept.append(record._replace(value=None))
            if len(kept) >= count or first == 0:
                return {record.location.offset for record in kept[-count:]}
            span *= 4
        return set()

    def end_offsets(self, partitions: Iterable[tuple[str, int]]) -> dict[tuple[str, int], int]:
        with self._kafka(), self._reader() as reader:
            return _offsets(reader.end_offsets, [TopicPartition(*partition) for partition in partitions])

    def _partitions(self, reader: Any, name: str) -> set[int]:
        if numbers := reader.partitions_for_topic(name):
            return set(numbers)
        mapping = "" if self._pollutant is NO2 else f", and does it have {self._pollutant.name}"
        raise MissingTopicError(
            f"Kafka at {self._settings.kafka} has no topic {name}; is that city running{mapping}?"
        )

    @contextlib.contextmanager
    def _reader(self) -> Iterator[Any]:
        reader: Any
        try:
            reader = self._idle_readers[self._pollutant].pop()
        except IndexError:
            reader = KafkaConsumer(
                **self._options,
                enable_auto_commit=False,
                auto_offset_reset="earliest",
                allow_auto_create_topics=False,
                # A fetch that waits for news holds up the next request on its connection.
                fetch_max_wait_ms=100,
                receive_message_max_bytes=_LARGEST_REPLY,
            )
        try:
            yield reader
        except (KafkaError, UnavailableError):
            reader.close()
            reader = None
            raise
        finally:
            # A reading that was left unfinished may end as Python does, when the client's thread has gone.
            if reader and not sys.is_finalizing():
                reader.unsubscribe()
                self._idle_readers[self._pollutant].append(reader)

    def close(self) -> None:
        while self._producers:
            self._producers.pop().close(timeout=2)
        for idle in list(self._idle_readers.values()):
            while idle:
                idle.pop().close()


def _offsets(ask: Callable[[list[Any]], dict[Any, int]], partitions: list[Any]) -> dict[Any, int]:
    """kafka-python raises KeyError if it knows the leaders of only some partitions.

    That is so while Kafka elects them, and for a topic that it has not met yet; it is then asked topic by topic.
    """
    with contextlib.suppress(KeyError):
        return ask(partitions) if partitions else {}
    offsets: dict[Any, int] = {}
    for topic in {partition.topic for partition in partitions}:
        try:
            offsets |= ask([partition for partition in partitions if partition.topic == topic])
        except KeyError:
            raise UnavailableError(f"Kafka has no leader yet for a partition of {topic}") from None
    return offsets


def group_id(service: str, city: str) -> str:
    return f"streetair.{service}.{city}"


def is_foreign(key: bytes | None, city: str) -> bool:
    """Whether a key of the form ``city/…`` names another city, whose own services will handle it."""
    owner, slash, _ = (key or b"").partition(b"/")
    return bool(slash) and owner != city.encode()
