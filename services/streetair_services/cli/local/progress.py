"""Shows a run's maps as they come, keeps its processes going, and knows when a replay is over."""

import contextlib
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, islice
from pathlib import Path

from streetair.errors import InputError, UnavailableError
from streetair.events.topics import HOURLY
from streetair.runtime.map_index import MapIndex
from streetair.runtime.store import OUTAGES
from streetair.runtime.worker import CITIES_A_TURN
from streetair_services.cli import terminal
from streetair_services.cli.local.awaited_maps import AwaitedMaps
from streetair_services.cli.local.checking import Plan
from streetair_services.cli.local.stack import LocalStack
from streetair_services.cli.local.subscription import Subscription
from streetair_services.cli.terminal import say

_LOOK_EVERY_S = 0.25


class Progress:
    def __init__(
        self,
        stack: LocalStack,
        plans: Sequence[Plan],
        are_many: bool,
        once: bool,
        out: Path | None,
        stopping: threading.Event,
    ) -> None:
        self._stack, self._are_many, self._once, self._stopping = stack, are_many, once, stopping
        self._cities = [AwaitedMaps(stack, plan, once) for plan in plans]
        self.failed: set[str] = set()
        self._finished = False
        self._subscriptions = {}
        for city in self._cities:
            folder = out / city.plan.city if out and are_many else out
            for pollutant in city.plan.pollutants:
                bus = city.bus.of(pollutant)
                subscription = Subscription(bus, folder and folder / pollutant.in_names("{}"))
                self._subscriptions[bus.name(HOURLY)] = city, pollutant, subscription

    def watch(self) -> bool:
        """Whether every hour of the replay got its whole map, but in the cities that have ``failed``."""
        cities, turns = self._cities, cycle(self._cities)
        days, maps = sum(len(city.history) for city in cities), sum(city.total for city in cities)
        with terminal.progress() as bars, ThreadPoolExecutor(1) as thread:
            learning = bars.add_task("History", total=days, visible=bool(days))
            mapping = bars.add_task("Maps", total=maps, visible=bool(maps))
            following = thread.submit(self._follow)
            try:
                while not self._stopping.wait(_LOOK_EVERY_S):
                    self._stack.supervise()
                    self._finish_if_whole()
                    for city in islice(turns, min(len(cities), CITIES_A_TURN)):
                        self._look(city)
                    bars.update(learning, completed=sum(city.history_sent for city in cities))
                    bars.update(mapping, completed=maps - sum(city.left for city in cities))
                    if following.done():
                        following.result()
            finally:
                self._stopping.set()
        return self._finished

    def _look(self, city: AwaitedMaps) -> None:
        if city.plan.city in self.failed:
            return
        try:
            with contextlib.suppress(*OUTAGES):
                city.look()
        except InputError as error:
            if not self._are_many:
                raise
            city.plan.say(f"set aside: {error}")
            self.failed.add(city.plan.city)

    def _finish_if_whole(self) -> None:
        running = [city for city in self._cities if city.plan.city not in self.failed]
        if self._finished or any(city.left for city in running):
            return
        if total := sum(city.total for city in running):
            say(f"All {total} maps are published." + ("" if self._once else " Still serving; Ctrl-C stops."))
        self._finished = True
        if self._once:
            self._stopping.set()

    def _follow(self) -> None:
        while not self._stopping.is_set():
            with contextlib.suppress(UnavailableError):  # the broker may be restarting
                self._follow_one_life(self._stack.broker_started_s)
            self._stopping.wait(0.5)

    def _follow_one_life(self, started_s: float) -> None:
        """After a restart the broker may give its last offsets to other records, so this reads from the start."""

        def is_unbroken() -> bool:
            return not self._stopping.is_set() and self._stack.broker_started_s == started_s

        for city, pollutant, _ in self._subscriptions.values():
            awaited = city.hours[pollutant]
            if (
                expired := awaited
                and awaited & MapIndex(city.bus.of(pollutant), city.plan.city).expired_hours()
            ):
                city.plan.say(
                    f"{len(expired)} maps of an earlier run have left the topic; the map history has them."
                )
                city.hours[pollutant] -= expired
        for record in self._stack.bus.follow(dict.fromkeys(self._subscriptions, 0), is_unbroken):
            city, pollutant, subscription = self._subscriptions[record.topic]
            if record.value and (hourly := subscription.take(record.value)):
                city.plan.say(terminal.summary(hourly))
                city.heard_s = time.monotonic()
                if hourly.inputs.complete:
                    city.hours[pollutant] -= {hourly.hour}
