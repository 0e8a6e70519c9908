"""`frames` → coloured pixels per street → `colours`."""

from functools import cache

from streetair.events.inputs import CaptureEvent, FrameEvent
from streetair.events.topics import COLOURS, FRAMES
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.frames.colouring import colour_event
from streetair.inputs.frames.extraction import FrameReader
from streetair.runtime import metrics
from streetair.runtime.agent import run_agent
from streetair.runtime.dispatch import CityWork, Intake
from streetair.runtime.frame_store import FrameStore
from streetair.runtime.logs import log
from streetair.runtime.service import Service
from streetair.runtime.worker import Worker


def run(worker: Worker) -> None:
    run_agent(worker, lambda _: [FRAMES], _open)


def _open(service: Service) -> CityWork:
    graph, view = CityFolder(service.folder).graph, service.config.view
    reader = FrameReader(graph, view) if view else None
    pictures = FrameStore(service.store)

    def handle(frame: FrameEvent) -> None:
        colours, refusal = colour_event(frame, pictures.get(frame), reader, graph.id)
        service.send(colours)
        pictures.discard(frame)
        if colours.gap and not frame.gap:
            metrics.FRAMES_REFUSED.labels(service.city, colours.gap).inc()
            log.warning(
                "frame refused", hour=frame.hour, minute=frame.minute, reason=str(refusal or colours.gap)
            )

    answered = cache(lambda: {_name(colours) for _, colours in service.bus.events(COLOURS)})
    return CityWork(
        [Intake(service.bus, [FRAMES], handle, is_lost=lambda frame: _name(frame) not in answered())]
    )


def _name(capture: CaptureEvent) -> tuple[object, ...]:
    """What a frame and its colours have in common."""
    return capture.hour, capture.minute, capture.source, capture.issued_at
