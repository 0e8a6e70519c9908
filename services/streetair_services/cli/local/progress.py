"""Shows a run's maps as they come, keeps its processes going, and knows when a replay is over."""

import contextlib
import threading
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from streetair.core.hours import DayRange, format_hour
from streetair.core.pollutants import Pollutant
from streetair.errors import InputError, UnavailableError
from streetair.events.deadlines import history_hours
from streetair.events.internal import DeadLetter
from streetair.runtime.dead_letter_queue import DeadLetterQueue
from streetair.runtime.hour_store import HourStore
from streetair.runtime.map_index import MapIndex
from streetair.runtime.model_store import ModelStore
from streetair.runtime.store import OUTAGES
from streetair_services import AGENTS
from streetair_services.cli import terminal
from streetair_services.cli.local.stack import LocalStack
from streetair_services.cli.local.subscription import Subscription
from streetair_services.cli.terminal import say

_LOOK_EVERY_S, _QUIET_S = 0.25, 10
_RECOVERY = timedelta(minutes=1)  # in which the services may still heal what an earlier run set aside


class Progress:
    def __init__(
        self,
        stack: LocalStack,
        train: DayRange | None,
        replay: DayRange | None,
        once: bool,
        out: Path | None,
        stopping: threading.Event,
    ) -> None:
        self._stack, self._once, self._out, self._stopping = stack, once, out, stopping
        self._needs_a_model = bool(train and replay)
        self._awaited = {pollutant: set(replay.hours() if replay else ()) for pollutant in stack.pollutants}
        # The last hour of each day tells well enough how far the history has come.
        self._history = history_hours(train, not replay, time.time())[::-24] if train else []
        self._total = sum(map(len, self._awaited.values()))
        self._bars, self._letters = terminal.progress(), DeadLetterQueue(stack.bus, stack.store)
        self._learning = self._bars.add_task("History", total=len(self._history), visible=bool(self._history))
        self._mapping = self._bars.add_task("Maps", total=self._total, visible=bool(self._total))
        self._dead, self._heard_s, self._started = 0, time.monotonic(), datetime.now(UTC)
        self._finished, self._counting = threading.Event(), threading.Lock()

    def watch(self) -> bool:
        """Whether every hour of the replay got its whole map."""
        with self._bars, ThreadPoolExecutor(len(self._awaited)) as threads:
            following = [threads.submit(self._follow, pollutant) for pollutant in self._awaited]
            try:
                while not self._stopping.wait(_LOOK_EVERY_S):
                    self._stack.supervise()
                    with contextlib.suppress(*OUTAGES):
                        self._look()
                    for ended in (each for each in following if each.done()):
                        ended.result()
            finally:
                self._stopping.set()
        return self._finished.is_set()

    def _look(self) -> None:
        stack, first = self._stack, self._stack.pollutants[0]
        if not self._bars.tasks[self._learning].finished:
            sent = HourStore(stack.store.of(first)).sent_hours(self._history)
            self._bars.update(self._learning, completed=sum(map(bool, sent)))
        if self._needs_a_model:
            models = [ModelStore(stack.store.of(each), stack.bus.of(each)) for each in stack.pollutants]
            failures = [not each.current() and each.failure for each in models]
            if all(failures):
                raise InputError(failures[0])
        self._dead, before = self._letters.recent_count(AGENTS), self._dead
        if self._dead > before:  # or a map that never comes would go unexplained
            say(f"Events were set aside; streetair dead-letters {stack.city} says why.")
        with self._counting:
            awaited = set[datetime]().union(*self._awaited.values())
        if self._once and awaited and time.monotonic() - self._heard_s > _QUIET_S:
            self._heard_s = time.monotonic()
            _refuse_if_set_aside(awaited, self._letters.waiting(), stack.city, self._started)

    def _follow(self, pollutant: Pollutant) -> None:
        stack, bus = self._stack, self._stack.bus.of(pollutant)
        subscription = Subscription(bus, self._out and self._out / pollutant.in_names("{}"))

        def is_unbroken(life: float) -> bool:
            return not self._stopping.is_set() and stack.broker_started_s == life

        while not self._stopping.is_set():
            with contextlib.suppress(UnavailableError):  # the broker may be restarting
                # After a restart the broker may give its last offsets to other records: read from the start.
                life, awaited = stack.broker_started_s, self._awaited[pollutant]
                if expired := awaited and awaited & MapIndex(bus, stack.city).expired_hours():
                    say(
                        f"{len(expired)} maps of an earlier run have left the topic; the map history has them."
                    )
                    self._count(pollutant, expired)
                for hourly, _ in subscription.maps(partial(is_unbroken, life)):
                    say(terminal.summary(hourly))
                    self._heard_s = time.monotonic()
                    if hourly.inputs.complete:
                        self._count(pollutant, {hourly.hour})
            self._stopping.wait(0.5)

    def _count(self, pollutant: Pollutant, hours: set[datetime]) -> None:
        with self._counting:
            if not (done := hours & self._awaited[pollutant]):
                return
            self._awaited[pollutant] -= done
            self._bars.advance(self._mapping, len(done))
            if any(self._awaited.values()):
                return
        say(
            f"All {self._total} maps are published." + ("" if self._once else " Still serving; Ctrl-C stops.")
        )
        self._finished.set()
        if self._once:
            self._stopping.set()


def _refuse_if_set_aside(
    awaited: set[datetime], letters: Iterable[DeadLetter], city: str, started: datetime
) -> None:
    """Once the only hours left are those whose events were set aside, there is nothing more to wait for."""
    is_recovering = datetime.now(UTC) < started + _RECOVERY
    reason_of = {x.original_key: x.reason for x in letters if x.at >= started or not is_recovering}
    reasons = [reason_of.get(f"{city}/{format_hour(hour)}".encode()) for hour in sorted(awaited)]
    if None not in reasons:
        count = f"{len(awaited)} hours have" if len(awaited) > 1 else "1 hour has"
        raise InputError(
            f"{count} no whole map, from {format_hour(min(awaited))}: an event was set aside ({reasons[0]})"
        )
