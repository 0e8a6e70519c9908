"""Runs a function from events to effects as a Faust agent.

The order for each event, as docs/delivery.md numbers it:

1. Decode it. 2. Handle it, which returns once every output is acknowledged; an outage is waited out here.
3. If it was bad, send it to dead letters. 4. Only then let its offset be committed.

Faust's own acknowledgements are off. It also acknowledges the events that it skips during a rebalance, and those
on which an agent crashed, and would commit past both.
"""

import asyncio
import contextlib
import os
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import faust
import mode.threads

from streetair.core import limits
from streetair.errors import UnavailableError
from streetair.events.topics import BadEventError, Topic
from streetair.runtime import metrics
from streetair.runtime.backlog import Backlog
from streetair.runtime.broker_admin import Partition, committed_offsets
from streetair.runtime.bus import Bus, Location, Record, group_id, is_foreign
from streetair.runtime.dead_letters import send_to_dead_letters
from streetair.runtime.logs import log
from streetair.runtime.pacing import pace_faust
from streetair.runtime.resequencer import Resequencer
from streetair.runtime.security import faust_credentials, servers
from streetair.runtime.service import Service, Stopped

Handler = Callable[[Any], object]
_TICK_S = 0.5
_MEASURE_EVERY_S = 5
_CHECKED_EVENTS = 256  # of each partition: more than a broker leaves unflushed, even in a replay
_T = TypeVar("_T")


class Intake(NamedTuple):
    """Some topics, and what is done with their events.

    With an ``order``, hourly events wait for their turn, and their offsets wait with them. At the start,
    ``is_lost`` is asked of the events that were handled last, and those whose output has gone are handled again.
    """

    bus: Bus  # which tells whose topics they are
    topics: Sequence[Topic[Any]]
    handle: Handler
    order: Resequencer | None = None
    is_lost: Callable[[Any], bool] | None = None


def run_agent(service: Service, intakes: Sequence[Intake], tick: Callable[[], object] = lambda: None) -> None:
    """Consume until asked to stop. ``tick`` runs twice a second, and never at the same time as a handler."""
    pace_faust()
    mode.threads.ServiceThread.on_crash = lambda *_: (
        None
    )  # it prints a traceback; the agent reports the cause
    # Faust wants a folder, and leaves it empty.
    with tempfile.TemporaryDirectory(prefix="streetair-faust-") as scratch:
        runner = asyncio.Runner()
        try:
            runner.run(_Agent(service, intakes, tick).run(scratch))
        finally:
            if service.abandoned is None:  # or closing would wait for ever on Faust's tasks
                runner.close()


class _Agent:
    def __init__(self, service: Service, intakes: Sequence[Intake], tick: Callable[[], object]) -> None:
        self._service, self._tick = service, tick
        self._topics = {each.bus.name(topic): (each, topic) for each in intakes for topic in each.topics}
        self._orders = [intake.order for intake in intakes if intake.order]
        # A thread, so that the event loop stays free for Kafka's heartbeats.
        self._worker = ThreadPoolExecutor(1, "work")
        self._done: dict[Any, int] = {}  # the next offset of each partition
        self._committed: dict[Any, int] = {}
        self._settled_s = self._measured_s = time.monotonic()
        self._backlog = Backlog(service.settings.stall_s, self._measured_s)
        self._failure: BaseException | None = None

    async def run(self, scratch: str) -> None:
        service, app = self._service, self._make_app(scratch)
        app.agent(app.topic(*self._topics, acks=False), name=service.name)(self._consume)
        # The offsets come first. Whatever lies before them is then seen by the first tick, or by the check.
        group = group_id(service.name, service.city)
        committed = await self._work(service.retrying, lambda: committed_offsets(service.bus, group))
        await self._work(service.retrying, self._tick)
        await self._work(service.retrying, lambda: self._recover(committed))
        self._settled_s = time.monotonic()
        self._backlog.excuse(self._settled_s)
        starting, committing = asyncio.ensure_future(app.start()), asyncio.ensure_future(self._commit(app))
        try:
            while self._failure is None:
                await asyncio.sleep(_TICK_S)
                if reason := app.crash_reason or (starting.done() and starting.exception()):
                    raise UnavailableError(f"the Kafka consumer failed ({reason!r}); start the service again")
                await self._work(service.retrying, self._tick)
                await self._work(service.retrying, self._release)
                if committing.done():  # it is not awaited: while Kafka is away it never ends
                    committing.result()
                    committing = asyncio.ensure_future(self._commit(app))
                self._watch_rebalance(app)
                await self._watch_backlog(app)
                service.beat()
            raise self._failure
        finally:
            service.stopping.set()
            await self._work(lambda: None)  # let the event in hand finish
            leaving = asyncio.ensure_future(self._leave(app, committing))
            await asyncio.wait([leaving], timeout=5)
            if not leaving.done() or leaving.cancelled() or leaving.exception():
                service.abandoned = app, leaving, starting, committing

    def _recover(self, committed: dict[Partition, int]) -> None:
        service = self._service
        for (name, partition), end in committed.items():
            if name not in self._topics:
                continue
            (bus, _, _, _, is_lost), topic = self._topics[name]
            if is_lost is None:
                continue
            for record in bus.records(topic, Location(partition, max(end - _CHECKED_EVENTS, 0))):
                if record.location.offset >= end:
                    break
                service.beat()
                with contextlib.suppress(BadEventError):
                    if not is_foreign(record.key, service.city) and is_lost(topic.decode(record.value)):
                        self._take(record)

    def _watch_rebalance(self, app: Any) -> None:
        """Raise if Faust is stuck in a rebalance. The ticks go on meanwhile, so the heartbeat would not show it."""
        if not app.rebalancing:
            self._settled_s = time.monotonic()
        # While the work waits for Redis or a model, Faust cannot finish a rebalance, and is not to blame.
        elif time.monotonic() - max(self._settled_s, self._service.waited_s) > self._service.settings.stall_s:
            raise UnavailableError("the Kafka consumer is stuck in a rebalance; start the service again")

    async def _watch_backlog(self, app: Any) -> None:
        if not app.started or app.rebalancing or time.monotonic() - self._measured_s < _MEASURE_EVERY_S:
            return
        service, assigned = self._service, app.consumer.assignment()
        ends = await self._work(service.retrying, lambda: service.bus.end_offsets(assigned))
        self._measured_s = time.monotonic()
        self._backlog.excuse(service.waited_s)
        waiting = self._backlog.measure(ends, self._done, self._measured_s)
        for name in self._topics:
            metrics.LAG.labels(service.city, service.name, name).set(waiting[name])

    async def _leave(self, app: Any, committing: "asyncio.Future[None]") -> None:
        await committing
        await self._commit(app)
        await app.stop()

    async def _consume(self, stream: Any) -> None:
        async for event in stream.noack().events():
            message = event.message
            record = Record(
                message.topic, Location(message.partition, message.offset), message.key, message.value
            )
            try:
                await self._work(self._take, record)
            except (Exception, Stopped) as error:
                self._failure = error
                await asyncio.Event().wait()  # Faust would restart the agent, and go on with the next event
            self._done[message.tp] = message.offset + 1

    async def _work(self, function: Callable[..., _T], *arguments: object) -> _T:
        return await asyncio.get_running_loop().run_in_executor(self._worker, function, *arguments)

    def _take(self, record: Record) -> None:
        self._process(record, self._topics[record.topic][0].order)
        self._service.retrying(self._release)

    def _release(self) -> None:
        for held in (held for order in self._orders for held in order.release(time.monotonic())):
            intake, topic = self._topics[held.topic]
            if record := held if held.value else intake.bus.record_at(topic, held.location):
                self._process(record, None)

    def _process(self, record: Record, order: Resequencer | None) -> None:
        service, (intake, topic) = self._service, self._topics[record.topic]
        service.beat()
        # A null record only deletes its key from a compacted topic.
        if record.value is None or is_foreign(record.key, service.city):
            return
        try:
            event = topic.decode(record.value)
            if event.city != service.city:
                if record.key == event.key.encode():
                    return
                raise BadEventError(f"it is about {event.city!r}, but is not keyed {event.key!r}")
            if order and not service.retrying(lambda: order.admit(event.hour, record, time.monotonic())):
                return
            with metrics.HANDLING.labels(service.city, service.name).time():
                service.retrying(lambda: intake.handle(event))
            metrics.CONSUMED.labels(service.city, service.name, record.topic).inc()
        except Exception as error:
            if not isinstance(error, BadEventError):
                log.exception("an event could not be handled")
            reason = str(error) if isinstance(error, BadEventError) else repr(error)
            service.retrying(lambda: send_to_dead_letters(service, record, reason))

    async def _commit(self, app: Any) -> None:
        if not app.started or app.rebalancing or not self._done:
            return
        assigned = app.consumer.assignment()
        self._done = {partition: offset for partition, offset in self._done.items() if partition in assigned}
        done = dict(self._done)
        held: dict[Partition, int] = {}
        for order in self._orders:
            held |= await self._work(order.lowest_offsets, assigned)
        safe = {partition: min(offset, held.get(partition, offset)) for partition, offset in done.items()}
        offsets = {p: offset for p, offset in safe.items() if self._committed.get(p) != offset}
        if offsets and await app.consumer._commit(offsets):
            self._committed |= offsets

    def _make_app(self, scratch: str) -> Any:
        service = self._service
        return faust.App(
            group_id(service.name, service.city),
            loop=asyncio.get_running_loop(),
            broker=[f"kafka://{server}" for server in servers(service.settings)],
            broker_credentials=faust_credentials(service.settings),
            broker_client_id=f"{service.name}-{os.getpid()}",  # by which a dead member is recognised
            # A rebalance that goes astray holds up the group until these run out; Faust's are 60 and 90 s.
            broker_rebalance_timeout=15,
            broker_request_timeout=20,
            broker_session_timeout=15,
            broker_heartbeat_interval=1,
            key_serializer="raw",
            value_serializer="raw",
            # Small buffers: an event may be megabytes.
            stream_buffer_maxsize=32,
            broker_max_poll_records=16,
            consumer_max_fetch_size=limits.MB,
            stream_wait_empty=False,
            stream_recovery_delay=0,
            table_standby_replicas=0,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
            datadir=scratch,
        )
