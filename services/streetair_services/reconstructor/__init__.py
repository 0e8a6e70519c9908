"""Each pollutant's `hours` and current bundle → its `fields`, and `archives` of the models that drew them."""

from functools import cache

from streetair.events.inputs import HourEvent
from streetair.events.internal import ModelEvent
from streetair.events.topics import HOURS, MODELS
from streetair.maps.fields import draw, draw_average
from streetair.runtime.agent import Intake, run_agent
from streetair.runtime.archiving import Archivist
from streetair.runtime.map_index import MapIndex
from streetair.runtime.service import Service
from streetair.runtime.serving_bundle import ServingBundles


def run(service: Service) -> None:
    bundles = ServingBundles(service)
    run_agent(service, [_intake(each, bundles) for each in service.each_pollutant()], bundles.refresh)


def _intake(service: Service, bundles: ServingBundles) -> Intake:
    serving, archivist = bundles.of(service.pollutant), Archivist(service)

    def handle(event: HourEvent | ModelEvent) -> None:
        # A notice reaches one worker of the group only, so it is the pointer that counts, for every event.
        serving.refresh()
        if not isinstance(event, HourEvent) or event.backfill:
            return
        # Waiting for a model holds up every pollutant. One that has no readings must not do that to the others.
        if len(service.pollutants) == 1 or event.readings(service.pollutant):
            serving.await_rebuild()
        if (bundle := bundles.to_draw(service.pollutant)) is None:
            service.send(draw_average(event, service.pollutant))
            return
        archivist.keep(bundle)
        service.send(draw(event, bundle, serving.version))

    published = cache(lambda: MapIndex(service.bus, service.city))

    def has_no_map(event: HourEvent | ModelEvent) -> bool:
        return (
            isinstance(event, HourEvent)
            and not event.backfill
            and event.revision > published().revision(event.hour)
        )

    return Intake(service.bus, [HOURS, MODELS], handle, is_lost=has_no_map)
