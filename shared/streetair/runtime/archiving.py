"""Puts a model and its city on the `archives` topic, before the first map that they draw."""

from streetair.events.archive_parts import Assembly, cut
from streetair.events.topics import ARCHIVES
from streetair.runtime.service import Service
from streetair.science.training.bundle import Bundle


class Archivist:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._in_topic: set[str] | None = None

    def keep(self, bundle: Bundle) -> None:
        service = self._service
        if self._in_topic is None:
            # The topic itself says what it holds. A note in Redis could outlive a lost write.
            assembly = Assembly()
            self._in_topic = {part.id for _, part in service.bus.events(ARCHIVES) if assembly.add(part)}
        for archive in (bundle.city_archive, bundle.model_archive):
            if archive.id not in self._in_topic:
                for part in cut(service.city, archive.id, archive.data):
                    service.send(part)
                self._in_topic.add(archive.id)
