"""The maps that a run still waits for in one city, and the reasons for which they may never come."""

import time
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from streetair.core.hours import format_hour
from streetair.errors import InputError
from streetair.events.deadlines import history_hours
from streetair.events.internal import DeadLetter
from streetair.runtime.dead_letter_queue import DeadLetterQueue
from streetair.runtime.hour_store import HourStore
from streetair.runtime.isolation import why_set_aside
from streetair.runtime.model_store import ModelStore
from streetair_services import AGENTS
from streetair_services.cli.local.checking import Plan
from streetair_services.cli.local.stack import LocalStack

_QUIET_S = 10
_RECOVERY = timedelta(minutes=1)  # in which the services may still heal what an earlier run set aside


class AwaitedMaps:
    def __init__(self, stack: LocalStack, plan: Plan, once: bool) -> None:
        self.plan, self._once = plan, once
        self.bus, self._store = stack.bus.in_city(plan.city), stack.store.in_city(plan.city)
        self.hours = {each: frozenset(plan.replay.hours() if plan.replay else ()) for each in plan.pollutants}
        self.total = self.left
        # The last hour of each day tells well enough how far the history has come.
        self.history = history_hours(plan.train, not plan.replay, time.time())[::-24] if plan.train else []
        self.history_sent, self.heard_s = 0, time.monotonic()
        self._letters, self._dead, self._started = (
            DeadLetterQueue(self.bus, self._store),
            0,
            datetime.now(UTC),
        )

    @property
    def left(self) -> int:
        return sum(map(len, self.hours.values()))

    def look(self) -> None:
        """Raises if there is no use in waiting any longer."""
        plan, store = self.plan, self._store
        if reason := why_set_aside(store):
            raise InputError(reason)
        if self.history_sent < len(self.history):
            self.history_sent = sum(
                map(bool, HourStore(store.of(plan.pollutants[0])).sent_hours(self.history))
            )
        if plan.train and plan.replay:
            models = [ModelStore(store.of(each), self.bus.of(each)) for each in plan.pollutants]
            failures = [not each.current() and each.failure for each in models]
            if all(failures):
                raise InputError(failures[0])
        self._dead, before = self._letters.recent_count(AGENTS), self._dead
        if self._dead > before:  # or a map that never comes would go unexplained
            plan.say(f"Events were set aside; streetair dead-letters {plan.city} says why.")
        awaited = set[datetime]().union(*self.hours.values())
        if self._once and awaited and time.monotonic() - self.heard_s > _QUIET_S:
            self.heard_s = time.monotonic()
            _refuse_if_set_aside(awaited, self._letters.waiting(), plan.city, self._started)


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
