"""What the hourly topic holds of each hour: the index topic, checked against it and brought up to date."""

import contextlib
import zlib
from datetime import datetime
from itertools import chain

import msgspec
from msgspec.structs import astuple, replace

from streetair.core.hours import parse_hour
from streetair.errors import AccessRefusedError
from streetair.events.base import Moment
from streetair.events.outputs import HourlyMap, IndexEntry
from streetair.events.topics import HOURLY, INDEX
from streetair.runtime.bus import Bus, Location, MissingTopicError, Record


class _Heading(msgspec.Struct):
    hour: Moment
    revision: int
    basis: str


_HEADING = msgspec.json.Decoder(_Heading)


class MapIndex:
    def __init__(self, bus: Bus, city: str) -> None:
        """With a sound index this reads one map. With none, as version 0.1 left it, it reads them all."""
        self._bus, self._city = bus, city
        self.entries: dict[datetime, IndexEntry] = {}
        self.unwritten: list[IndexEntry] = []  # what the index topic lacks, in the order in which to send it
        self._last: IndexEntry | None = None
        with contextlib.suppress(MissingTopicError, AccessRefusedError):
            for _, entry in bus.events(INDEX):
                self.entries[entry.hour] = entry
                self._last = entry if entry.offset >= 0 else self._last
        if not self._read_on():
            self._read_all()

    def revision(self, hour: datetime) -> int:
        """The last that was published; 0 for none."""
        return self.entries[hour].revision if hour in self.entries else 0

    def expired_hours(self) -> set[datetime]:
        """Those whose map was published, and has since been dropped from the start of the topic."""
        first = next(self._bus.records(HOURLY), None)
        start = first.location.offset if first else 0
        return {hour for hour, entry in self.entries.items() if entry.basis and entry.offset < start}

    def note(self, record: Record) -> IndexEntry | None:
        """The entry for a record of the hourly topic, if it is a map or deletes one, and is not indexed yet."""
        if self._last and record.location.offset <= self._last.offset:
            return None
        try:
            if hour := deleted_hour(record):
                revision, basis = self.revision(hour), None
            else:
                hour, revision, basis = astuple(_HEADING.decode(record.value or b""))
            where = {"offset": record.location.offset, "checksum": _checksum(record)}
            self._last = IndexEntry(city=self._city, hour=hour, revision=revision, basis=basis, **where)
        except (ValueError, RecursionError):
            return None
        self.entries[self._last.hour] = self._last
        return self._last

    def fetch(self, entry: IndexEntry) -> HourlyMap | None:
        """None if the topic no longer has it."""
        record = self._bus.record_at(HOURLY, Location(0, entry.offset))
        return HOURLY.decode(record.value) if record and _checksum(record) == entry.checksum else None

    def _read_on(self) -> bool:
        """From the last entry. False if its record is not there: the topic has lost its end, or is a new one."""
        if (last := self._last) is None:
            return False
        records = self._bus.records(HOURLY, Location(0, last.offset))
        first = next(records, None)
        if first is None or (first.location.offset == last.offset and _checksum(first) != last.checksum):
            return False
        self.unwritten = [*filter(None, map(self.note, chain([first], records)))]
        return True

    def _read_all(self) -> None:
        before, self.entries, self._last = self.entries, {}, None
        oldest = None
        for record in self._bus.records(HOURLY):
            oldest = record.location.offset if oldest is None else oldest
            self.note(record)
        found = sorted(self.entries.values(), key=lambda entry: entry.offset)
        gone = [entry for hour, entry in before.items() if hour not in self.entries]
        # A map from before the topic's start has expired. One from after it has been lost, and is due again.
        lost = [
            replace(e, revision=0, basis=None, offset=-1)
            for e in gone
            if e.basis and e.offset >= (oldest or 0)
        ]
        self.entries |= {entry.hour: entry for entry in (*gone, *lost)}
        self.unwritten = [*lost, *(e for e in found if e != before.get(e.hour) or e is found[-1])]


def deleted_hour(record: Record) -> datetime | None:
    """A null record deletes the map that has its key."""
    with contextlib.suppress(ValueError):
        return parse_hour((record.key or b"").decode().partition("/")[2]) if record.value is None else None
    return None


def _checksum(record: Record) -> int:
    return zlib.crc32(record.value or b"")
