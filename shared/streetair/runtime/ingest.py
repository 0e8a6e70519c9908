"""The work of the three ingest services: a kind of table, from the city folder and from its live sources."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from streetair.city.folder import FOLDERS, CityFolder
from streetair.readers.readings import Kind
from streetair.replay import Replay
from streetair.runtime.logs import log
from streetair.runtime.playback import Message, Playback
from streetair.runtime.service import Service


def run_ingest(service: Service, kind: Kind) -> None:
    folder = CityFolder(service.folder, lambda problem: log.warning("left out", problem=problem))

    def feed(hours: Sequence[datetime], backfill: bool) -> Iterator[Iterable[Message]]:
        return ([(statement, None)] for statement in Replay(folder).statements(kind, hours, backfill))

    playback = Playback(service, kind, feed, folder.files(FOLDERS[kind]))
    playback.run(lambda: service.sleep(60))
