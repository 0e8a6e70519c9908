"""Runs a function from events to effects as a Faust agent.

The order for each event, as docs/delivery.md numbers it:

1. Decode it. 2. Handle it, which returns once every output is acknowledged; an outage is waited out here.
3. If it was bad, send it to dead letters. 4. Only then let its offset be committed.

Faust's own acknowledgements are off. It also acknowledges the events that it skips during a rebalance, and those
on which an agent crashed, and would commit past both.
"""

import asyncio
import os
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from typing import Any, TypeVar

import faust
import mode.threads

from streetair.core import limits
from streetair.core.pollutants import Pollutant
from streetair.errors import UnavailableError
from streetair.events.topics import Topic
from streetair.runtime import metrics
from streetair.runtime.backlog import Backlog
from streetair.runtime.broker_admin import committed_offsets
from streetair.runtime.bus import Location, Record
from streetair.runtime.dispatch import CityWork, Dispatcher
from streetair.runtime.pacing import pace_faust
from streetair.runtime.security import faust_credentials, servers
from streetair.runtime.service import Service
from streetair.runtime.work_loop import Stopped
from streetair.runtime.worker import Worker

TopicsOf = Callable[[Pollutant], Sequence[Topic[Any]]]
_TICK_S = 0.5
_MEASURE_EVERY_S = 5
_T = TypeVar("_T")


def run_agent(worker: Worker, topics_of: TopicsOf, open: Callable[[Service], CityWork]) -> None:
    """Consume the topics of every city's pollutants, as one member of the service's group, until asked to stop."""
    pace_faust()
    # It prints a traceback; the agent reports the cause.
    mode.threads.ServiceThread.on_crash = lambda *_: None
    # Faust wants a folder, and leaves it empty.
    with tempfile.TemporaryDirectory(prefix="streetair-faust-") as scratch:
        runner = asyncio.Runner()
        try:
            runner.run(_Agent(worker, topics_of, Dispatcher(worker, open)).run(scratch))
        finally:
            if worker.abandoned is None:  # or closing would wait for ever on Faust's tasks
                runner.close()


class _Agent:
    def __init__(self, worker: Worker, topics_of: TopicsOf, dispatcher: Dispatcher) -> None:
        self._worker, self._dispatcher = worker, dispatcher
        pollutants = {pollutant for service in worker.services.values() for pollutant in service.pollutants}
        sources = (
            (worker.bus.of(pollutant), topic) for pollutant in pollutants for topic in topics_of(pollutant)
        )
        self._topics = {bus.name(topic): (bus, topic) for bus, topic in sources}
        # A thread, so that the event loop stays free for Kafka's heartbeats.
        self._thread = ThreadPoolExecutor(1, "work")
        self._done: dict[Any, int] = {}  # the next offset of each partition
        self._committed: dict[Any, int] = {}
        self._settled_s = self._measured_s = time.monotonic()
        self._backlog = Backlog(worker.settings.stall_s, self._measured_s)
        self._failure: BaseException | None = None

    async def run(self, scratch: str) -> None:
        worker, app = self._worker, self._make_app(scratch)
        app.agent(app.topic(*self._topics, acks=False), name=worker.name)(self._consume)
        # The offsets come first. Whatever lies before them is then seen by the first tick, or by the check.
        committed = await self._work(worker.retrying, lambda: committed_offsets(worker.bus, worker.group))
        await self._work(self._dispatcher.tick, True)
        for (name, partition), end in committed.items():
            if name in self._topics:
                recover = partial(self._dispatcher.recover, *self._topics[name], Location(partition, end))
                await self._work(worker.retrying, recover)
        self._settled_s = time.monotonic()
        self._backlog.excuse(self._settled_s)
        starting, committing = asyncio.ensure_future(app.start()), asyncio.ensure_future(self._commit(app))
        try:
            while self._failure is None:
                await asyncio.sleep(_TICK_S)
                if reason := app.crash_reason or (starting.done() and starting.exception()):
                    raise UnavailableError(f"the Kafka consumer failed ({reason!r}); start the service again")
                await self._work(self._dispatcher.tick)
                if committing.done():  # it is not awaited: while Kafka is away it never ends
                    committing.result()
                    committing = asyncio.ensure_future(self._commit(app))
                self._watch_rebalance(app)
                await self._watch_backlog(app)
                worker.beat()
            raise self._failure
        finally:
            worker.stopping.set()
            await self._work(lambda: None)  # let the event in hand finish
            leaving = asyncio.ensure_future(self._leave(app, committing))
            await asyncio.wait([leaving], timeout=5)
            if not leaving.done() or leaving.cancelled() or leaving.exception():
                worker.abandoned = app, leaving, starting, committing

    def _watch_rebalance(self, app: Any) -> None:
        """Raise if Faust is stuck in a rebalance. The ticks go on meanwhile, so the heartbeat would not show it."""
        if not app.rebalancing:
            self._settled_s = time.monotonic()
        # While the work waits for Redis, Faust cannot finish a rebalance, and is not to blame.
        elif (
            time.monotonic() - max(self._settled_s, self._worker.pulse.waited_s)
            > self._worker.settings.stall_s
        ):
            raise UnavailableError("the Kafka consumer is stuck in a rebalance; start the service again")

    async def _watch_backlog(self, app: Any) -> None:
        if not app.started or app.rebalancing or time.monotonic() - self._measured_s < _MEASURE_EVERY_S:
            return
        worker, assigned = self._worker, app.consumer.assignment()
        ends = await self._work(worker.retrying, lambda: worker.bus.end_offsets(assigned))
        self._measured_s = time.monotonic()
        self._backlog.excuse(worker.pulse.waited_s)
        waiting = self._backlog.measure(ends, self._done, self._measured_s)
        for city, name in product(worker.services, self._topics):
            metrics.LAG.labels(city, worker.name, name).set(waiting[name])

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
                await self._work(self._dispatcher.take, record)
            except (Exception, Stopped) as error:
                self._failure = error
                await asyncio.Event().wait()  # Faust would restart the agent, and go on with the next event
            self._done[message.tp] = message.offset + 1

    async def _work(self, function: Callable[..., _T], *arguments: object) -> _T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, function, *arguments)

    async def _commit(self, app: Any) -> None:
        if not app.started or app.rebalancing or not self._done:
            return
        assigned = app.consumer.assignment()
        self._done = {partition: offset for partition, offset in self._done.items() if partition in assigned}
        done = dict(self._done)
        held = await self._work(self._dispatcher.lowest_offsets, assigned)
        safe = {partition: min(offset, held.get(partition, offset)) for partition, offset in done.items()}
        offsets = {p: offset for p, offset in safe.items() if self._committed.get(p) != offset}
        if offsets and await app.consumer._commit(offsets):
            self._committed |= offsets

    def _make_app(self, scratch: str) -> Any:
        worker = self._worker
        return faust.App(
            worker.group,
            loop=asyncio.get_running_loop(),
            broker=[f"kafka://{server}" for server in servers(worker.settings)],
            broker_credentials=faust_credentials(worker.settings),
            broker_client_id=f"{worker.name}-{os.getpid()}",  # by which a dead member is recognised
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
