"""An ordinary subscriber to a city's maps, which can keep each hour's last revision in a folder."""

from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path

from streetair.core.hours import file_stamp
from streetair.events.outputs import HourlyMap
from streetair.events.topics import HOURLY, BadEventError
from streetair.runtime.bus import Bus


class Subscription:
    def __init__(self, bus: Bus, out: Path | None) -> None:
        self._bus, self._out = bus, out
        self._revisions: dict[datetime, int] = {}
        if out:
            out.mkdir(parents=True, exist_ok=True)

    def maps(
        self, follow: Callable[[], bool] | None, last: int | None = None
    ) -> Iterator[tuple[HourlyMap, bytes]]:
        """Each revision once, however often this is called."""
        for record in self._bus.records(HOURLY, follow=follow, last=last):
            if record.value and (hourly := self.take(record.value)):
                yield hourly, record.value

    def take(self, message: bytes) -> HourlyMap | None:
        """None unless it is a map, and a new revision."""
        try:
            hourly = HOURLY.decode(message)
        except BadEventError:
            return None
        if hourly.revision <= self._revisions.get(hourly.hour, 0):
            return None
        self._revisions[hourly.hour] = hourly.revision
        if self._out:
            partial = self._out / ".partial"  # so that nobody ever reads half a map
            partial.write_bytes(message)
            partial.replace(self._out / f"{file_stamp(hourly.hour)}.json")
        return hourly
