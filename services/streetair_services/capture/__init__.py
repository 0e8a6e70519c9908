"""Pictures of the traffic → `frames`: the city folder's, and live ones if the operator has named a source."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from functools import partial

from streetair.city.config import CaptureConfig, View
from streetair.city.folder import CityFolder
from streetair.errors import InputError
from streetair.replay import Replay
from streetair.runtime import metrics
from streetair.runtime.ledger import Ledger
from streetair.runtime.logs import log
from streetair.runtime.playback import Message, Playback
from streetair.runtime.service import Service
from streetair_services.capture import addresses, gaps
from streetair_services.capture.schedule import Schedule

_USUAL_SIZE = (1253, 1168)  # the paper's


def run(service: Service) -> None:
    folder, config = CityFolder(service.folder), service.config.capture

    def feed(hours: Sequence[datetime], backfill: bool) -> Iterator[Iterable[Message]]:
        replay = Replay(folder)
        return (replay.frames(hour, backfill) for hour in hours)

    playback = Playback(service, "frames", feed, folder.files("traffic/frames"))
    if config is None or service.replay:
        playback.run(lambda: service.sleep(60))
        return
    schedule, ledger = (
        Schedule(service.city, _camera(service, config, folder.view)),
        Ledger(service.store, "capture"),
    )
    for reason in gaps.REASONS:
        metrics.CAPTURE_GAPS.labels(service.city, reason)

    def live() -> None:
        last = service.patiently(lambda: ledger.get("last"))
        for quarter, event, outcome in schedule.catch_up(
            datetime.fromisoformat(last) if last else None, time.time()
        ):
            if isinstance(outcome, gaps.CaptureError):
                metrics.CAPTURE_GAPS.labels(service.city, outcome.reason).inc()
                log.warning("no frame", at=quarter, gap=outcome.reason, reason=str(outcome))
            playback.send(event, outcome if isinstance(outcome, bytes) else None)
            service.patiently(partial(ledger.set, "last", quarter.isoformat()))
        service.sleep(1)

    playback.run(live)


def _camera(service: Service, config: CaptureConfig, view: View) -> Callable[[], bytes]:
    key, size = service.settings.secret("capture_key"), view.size or view.crop or _USUAL_SIZE
    template = addresses.template_of(config, key)
    if addresses.is_tiled(config):
        from streetair.sources.http import Client
        from streetair_services.capture.tiles import stitch

        if view.zoom % 1:
            raise InputError("city.toml: tiles need a whole zoom under [view]")
        return partial(
            stitch, Client(key, 0.2, min(config.timeout_s, 30), service.sleep), template, view, size
        )

    from streetair_services.capture.browser import find_programs
    from streetair_services.capture.page import photograph

    find_programs(config.browser)
    return partial(photograph, template, view, size, config, service.settings.browser_sandbox, service.sleep)
