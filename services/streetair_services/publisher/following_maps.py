"""Keeps the map history by reading the public topics and the models' archives, so a lost history refills itself.

It sees every record of the hourly topic, whoever wrote it, so it also keeps the index topic.
"""

from streetair.events.archive_parts import Assembly
from streetair.events.outputs import ModelInputs
from streetair.events.topics import ARCHIVES, GEOMETRY, HOURLY, BadEventError
from streetair.runtime.bus import Bus, Location, Record
from streetair.runtime.logs import log
from streetair.runtime.map_index import MapIndex, deleted_hour
from streetair.runtime.service import Service
from streetair_services.publisher.gauges import ROLLING_HOURS, MapGauges
from streetair_services.publisher.map_history import Bookmark, MapHistory


def repaired_index(service: Service) -> MapIndex:
    index = MapIndex(service.bus, service.city)
    for entry in index.unwritten:
        service.send(entry)
    return index


class MapFollower:
    def __init__(self, service: Service, history: MapHistory) -> None:
        self._service, self._history = service, history
        self._archives, self._index = ArchiveCopier(service.bus, history), repaired_index(service)
        self._gauges = MapGauges(*service.labels)
        for entry in history.entries(limit=ROLLING_HOURS):
            self._gauges.observe(history.description(entry.hour), history.path.stat().st_mtime, is_new=False)
        # If the record at the bookmark is another one, the topic has been compacted or made anew: read it all.
        mark = history.bookmark()
        there = service.bus.record_at(HOURLY, Location(0, mark.offset)) if mark else None
        self.start = (
            mark.offset + 1 if mark and there and Bookmark.of(mark.offset, there.value) == mark else 0
        )

    def take(self, record: Record) -> None:
        service, history, offset = self._service, self._history, record.location.offset
        if entry := self._index.note(record):
            service.send(entry)
        if record.value is None:
            if hour := deleted_hour(record):
                history.remove(hour, Bookmark.of(offset, None))
            return
        try:
            hourly = HOURLY.decode(record.value)
            if not history.has_geometry(hourly.geometry):
                for _, geometry in service.bus.events(GEOMETRY, hourly.geometry.__eq__):
                    history.add_geometry(geometry)
            if hourly.model_inputs:
                self._archives.copy(hourly.model_inputs)
            history.add(hourly, Bookmark.of(offset, record.value))
        except BadEventError as error:
            log.warning("a record of the public topic is left out", offset=offset, reason=str(error))
            return
        self._gauges.observe(hourly, service.now_s())


class ArchiveCopier:
    def __init__(self, bus: Bus, history: MapHistory) -> None:
        self._bus, self._history = bus, history
        self._assembly, self._offset = Assembly(), 0
        self._given_up: set[str] = set()

    def copy(self, inputs: ModelInputs) -> None:
        """Copy a map's archives. They were sent before it, so the topic has them unless they were deleted."""
        for id in {inputs.city_archive, inputs.model_archive} - self._given_up:
            if not (
                self._history.has_archive(id) or self._read_from(self._offset, id) or self._read_from(0, id)
            ):
                self._given_up.add(id)
                log.warning("an archive is missing, so its maps are read from their vertices", archive=id)

    def _read_from(self, offset: int, wanted: str) -> bool:
        for location, part in self._bus.events(ARCHIVES, start=Location(0, offset)):
            if data := self._assembly.add(part):
                self._history.add_archive(part.id, data)
            self._offset = location.offset + 1
        return self._history.has_archive(wanted)
