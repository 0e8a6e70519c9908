"""Each pollutant's `hours` and current bundle → its `fields`, and `archives` of the models that drew them."""

import math
from functools import cache

from streetair.events.inputs import HourEvent
from streetair.events.internal import ModelEvent
from streetair.events.topics import HOURS, MODELS
from streetair.maps.fields import draw, draw_average
from streetair.runtime.agent import run_agent
from streetair.runtime.archiving import Archivist
from streetair.runtime.dispatch import CityWork, Intake
from streetair.runtime.map_index import MapIndex
from streetair.runtime.resequencer import Resequencer
from streetair.runtime.service import Service
from streetair.runtime.serving_bundle import ServingBundles
from streetair.runtime.worker import Worker

_TOPICS = HOURS, MODELS


def run(worker: Worker) -> None:
    run_agent(worker, lambda _: _TOPICS, _open)


def _open(service: Service) -> CityWork:
    bundles = ServingBundles(service)
    return CityWork([_intake(each, bundles) for each in service.each_pollutant()], bundles.refresh)


def _intake(service: Service, bundles: ServingBundles) -> Intake:
    serving, archivist = bundles.of(service.pollutant), Archivist(service)

    def handle(event: HourEvent | ModelEvent) -> None:
        # A notice reaches one worker of the group only, so it is the pointer that counts, for every event.
        serving.refresh()
        if not isinstance(event, HourEvent) or event.backfill:
            return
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

    def needs_a_model(event: HourEvent | ModelEvent) -> bool:
        # A pollutant that has no readings may never get a model, and a replay keeps to the slowest one's pace.
        return (
            isinstance(event, HourEvent)
            and not event.backfill
            and (len(service.pollutants) == 1 or bool(event.readings(service.pollutant)))
        )

    order = Resequencer(lambda hour: serving.is_ready(), patience_s=math.inf)
    return Intake(service.bus, _TOPICS, handle, order, has_no_map, needs_a_model)
