"""Pictures of the traffic → `frames`: the city folder's, and live ones if the operator has named a source."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from functools import partial

from msgspec.structs import replace

from streetair.core.config import CaptureConfig, View
from streetair.errors import InputError
from streetair.events.inputs import FILES, ColourEvent, Input
from streetair.events.merging import is_complete, merge
from streetair.events.topics import COLOURS
from streetair.inputs.folder.replay import Replay
from streetair.runtime import metrics
from streetair.runtime.isolation import run_in_threads
from streetair.runtime.ledger import Ledger
from streetair.runtime.logs import log
from streetair.runtime.service import Service
from streetair.runtime.worker import Worker
from streetair_services.capture import addresses, gaps
from streetair_services.capture.schedule import Schedule
from streetair_services.ingest.playback import Message, Playback
from streetair_services.ingest.sent import inputs_in_the_topics
from streetair_services.ingest.tables import tolerant_folder

_USUAL_SIZE = (1253, 1168)  # the paper's
_BROWSERS = threading.Semaphore(2)  # every city's quarter of an hour comes at the same moment


def run(worker: Worker) -> None:
    run_in_threads(worker, worker.services.values(), _open)


def _open(service: Service) -> Callable[[], None]:
    folder, config, unreadable = tolerant_folder(service), service.config.capture, set()
    warn, set_aside = folder.set_aside, metrics.FILES_SET_ASIDE.labels(service.city, "frames")

    def count(error: InputError) -> None:
        warn(error)
        unreadable.add(str(error))
        set_aside.set(len(unreadable))

    def feed(hours: Sequence[datetime], backfill: bool, sent: int) -> Iterator[Iterable[Message]]:
        replay, read = (
            Replay(folder),
            service.retrying(lambda: _hours_read(service, hours[0])) if sent else set(),
        )
        return (
            () if i < sent and hour in read else replay.frames(hour, backfill) for i, hour in enumerate(hours)
        )

    folder.set_aside = count
    playback = Playback(service, "frames", feed, folder.files("traffic/frames"))
    if config is None or service.replay:
        return partial(playback.run, lambda: service.sleep(60))
    schedule, ledger = (
        Schedule(service.city, _camera(service, config, folder.view)),
        Ledger(service.store, "capture"),
    )
    for reason in gaps.REASONS:
        metrics.CAPTURE_GAPS.labels(service.city, reason)

    def live() -> None:
        last = service.retrying(lambda: ledger.get("last"))
        for quarter, event, outcome in schedule.catch_up(
            datetime.fromisoformat(last) if last else None, service.now_s()
        ):
            if isinstance(outcome, gaps.CaptureError):
                metrics.CAPTURE_GAPS.labels(service.city, outcome.reason).inc()
                log.warning("no frame", at=quarter, gap=outcome.reason, reason=str(outcome))
            playback.send(event, outcome if isinstance(outcome, bytes) else None)
            service.retrying(partial(ledger.set, "last", quarter.isoformat()))
        service.sleep(1)

    return partial(playback.run, live)


def _hours_read(service: Service, first: datetime) -> set[datetime]:
    """Those whose stored frames have all become colours that the topics still hold."""
    found: dict[datetime, list[Input]] = defaultdict(list)
    for part in inputs_in_the_topics(service, COLOURS, first):
        if isinstance(part, ColourEvent) and part.source == FILES and part.gap != "expired":
            found[part.hour].append(replace(part, pixels=None))
    return {hour for hour, parts in found.items() if is_complete(merge(parts), ["colours"])}


def _camera(service: Service, config: CaptureConfig, view: View) -> Callable[[], bytes]:
    key, size = service.settings.secret("capture_key"), view.size or view.crop or _USUAL_SIZE
    template = addresses.template_of(config, key)
    if addresses.is_tiled(config):
        from streetair.inputs.sources.http import HttpClient
        from streetair_services.capture.tiles import stitch

        if view.zoom % 1:
            raise InputError("city.toml: tiles need a whole zoom under [view]")
        return partial(
            stitch, HttpClient(key, 0.2, min(config.timeout_s, 30), service.sleep), template, view, size
        )

    from streetair_services.capture.browser import find_programs
    from streetair_services.capture.page import photograph

    find_programs(config.browser)

    def in_turn() -> bytes:
        with _BROWSERS:
            return photograph(template, view, size, config, service.settings.browser_sandbox, service.sleep)

    return in_turn
