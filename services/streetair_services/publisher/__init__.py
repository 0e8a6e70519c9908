"""`fields` → the public topics; and from those, the web map and the API."""

import contextlib
import gc
from pathlib import Path

from streetair.core.pollutants import Pollutant
from streetair.events.topics import FIELDS
from streetair.inputs.folder.cache import cache_directory
from streetair.maps.public import open_spaces
from streetair.runtime import heap
from streetair.runtime.agent import run_agent
from streetair.runtime.dispatch import CityWork, Intake
from streetair.runtime.resequencer import Resequencer
from streetair.runtime.service import Service
from streetair.runtime.worker import Worker
from streetair_services.ingest.tables import tolerant_folder
from streetair_services.publisher.following import Following
from streetair_services.publisher.geometry import GeometryPublisher
from streetair_services.publisher.map_history import MapHistory
from streetair_services.publisher.publishing import Publisher
from streetair_services.publisher.web.served_city import ServedCity, SharedCaches
from streetair_services.publisher.web.server import serving

_DRAWING_S = 30


def run(worker: Worker) -> None:
    gc.freeze()  # or each full collection would hold up a request while it walks all that has been imported
    served: dict[str, ServedCity] = {}
    caches = SharedCaches()

    def serve(service: Service) -> ServedCity:
        if service.city not in served:
            served[service.city] = _served_city(service, caches)
        return served[service.city]

    # The maps that are stored can be served at once, even while Kafka is away.
    for service in worker.services.values():
        with contextlib.suppress(Exception):  # it is reported when the agent opens the city
            serve(service)
    with (
        serving(served, worker.settings.http_host, worker.settings.http_port),
        Following(worker) as following,
    ):
        run_agent(worker, lambda _: [FIELDS], lambda service: _open(service, serve(service), following))


def _served_city(service: Service, caches: SharedCaches) -> ServedCity:
    spaces, settings = open_spaces(tolerant_folder(service)), service.settings
    histories = {pollutant: MapHistory(_history_path(service, pollutant)) for pollutant in service.pollutants}
    clock = None if service.replay else service.now
    return ServedCity(
        service.config, histories, spaces, settings.basemap, settings.basemap_credit, clock, caches
    )


def _open(service: Service, served: ServedCity, following: Following) -> CityWork:
    services, histories = service.each_pollutant(), served.stored_histories
    geometry = GeometryPublisher(service, tolerant_folder(service), histories.values())
    publishers = [Publisher(each, geometry, histories[each.pollutant]) for each in services]
    # An hour that lacks an input leaves the aggregator after the grace, and must then still be drawn.
    patience_s = service.settings.grace_s + _DRAWING_S
    intakes = [
        Intake(each.bus, [FIELDS], p.publish, Resequencer(p.is_its_turn, patience_s), p.is_new)
        for each, p in zip(services, publishers, strict=True)
    ]
    following.add(service, histories, served.forecasts)

    def tick() -> None:
        geometry.tick()
        for publisher in publishers:
            publisher.tick()
        heap.release_unused()
        following.check(service.city)

    return CityWork(intakes, tick)


def _history_path(service: Service, pollutant: Pollutant) -> Path:
    own = pollutant.in_names(".{}")
    return (service.settings.state or cache_directory()) / f"maps-{service.city}{own}.sqlite"
