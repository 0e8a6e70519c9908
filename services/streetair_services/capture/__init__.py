"""Pictures of the traffic → `frames`."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from streetair.city.folder import CityFolder
from streetair.replay import Replay
from streetair.runtime.playback import Message, Playback
from streetair.runtime.service import Service


def run(service: Service) -> None:
    folder = CityFolder(service.folder)

    def feed(hours: Sequence[datetime], backfill: bool) -> Iterator[Iterable[Message]]:
        replay = Replay(folder)
        return (replay.frames(hour, backfill) for hour in hours)

    playback = Playback(service, "frames", feed, folder.files("traffic/frames"))
    playback.run(lambda: service.sleep(60))
