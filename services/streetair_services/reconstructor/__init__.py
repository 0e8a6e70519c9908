"""`hours` and the current bundle → `fields`, and `archives` of the models that drew them."""

from functools import cache

from streetair.events.inputs import HourEvent
from streetair.events.internal import ModelEvent
from streetair.events.topics import HOURS, MODELS
from streetair.maps.fields import draw, draw_average
from streetair.runtime.agent import run_agent
from streetair.runtime.map_index import MapIndex
from streetair.runtime.service import Service
from streetair_services.reconstructor.archiving import Archivist
from streetair_services.reconstructor.serving import ServingBundle


def run(service: Service) -> None:
    serving, archivist = ServingBundle(service), Archivist(service)

    def handle(event: HourEvent | ModelEvent) -> None:
        # A notice reaches one worker of the group only, so it is the pointer that counts, for every event.
        serving.refresh()
        if isinstance(event, HourEvent) and not event.backfill:
            serving.await_rebuild()
            if serving.bundle:
                archivist.keep(serving.bundle)
            service.send(
                draw(event, serving.bundle, serving.version)
                if serving.bundle
                else draw_average(event, service.pollutant)
            )

    published = cache(lambda: MapIndex(service.bus, service.city))

    def has_no_map(event: HourEvent | ModelEvent) -> bool:
        return (
            isinstance(event, HourEvent)
            and not event.backfill
            and event.revision > published().revision(event.hour)
        )

    run_agent(service, [HOURS, MODELS], handle, serving.refresh, is_lost=has_no_map)
