"""`fields` → the public topics; and from those, the web map and the API."""

import gc
import threading
from pathlib import Path

from streetair.core.pollutants import Pollutant
from streetair.events.topics import FIELDS
from streetair.inputs.folder.cache import cache_directory
from streetair.maps.public import open_spaces
from streetair.runtime.agent import Intake, run_agent
from streetair.runtime.resequencer import Resequencer
from streetair.runtime.service import Service
from streetair_services.ingest.tables import tolerant_folder
from streetair_services.publisher import heap
from streetair_services.publisher.following import follow
from streetair_services.publisher.following_forecasts import follow_forecasts
from streetair_services.publisher.geometry import GeometryPublisher
from streetair_services.publisher.map_history import MapHistory
from streetair_services.publisher.publishing import Publisher
from streetair_services.publisher.web.served_city import ServedCity
from streetair_services.publisher.web.server import serving

_DRAWING_S = 30


def run(service: Service) -> None:
    heap.use_one_heap()
    gc.freeze()  # or each full collection would hold up a request while it walks all that has been imported
    folder, settings = tolerant_folder(service), service.settings
    services = service.each_pollutant()
    histories = {pollutant: MapHistory(_history_path(service, pollutant)) for pollutant in service.pollutants}
    served = ServedCity(
        service.config,
        histories,
        open_spaces(folder),
        settings.basemap,
        settings.basemap_credit,
        live_clock=None if service.replay else service.now,
    )
    with serving(served, settings.http_host, settings.http_port):
        geometry = GeometryPublisher(service, folder, histories.values())
        publishers = [Publisher(each, geometry, histories[each.pollutant]) for each in services]
        # An hour that lacks an input leaves the aggregator after the grace, and must then still be drawn.
        patience_s = settings.grace_s + _DRAWING_S
        intakes = [
            Intake(each.bus, [FIELDS], p.publish, Resequencer(p.is_its_turn, patience_s), p.is_new)
            for each, p in zip(services, publishers, strict=True)
        ]
        followers = [
            threading.Thread(
                target=follow, args=(each, histories[each.pollutant]), name="history", daemon=True
            )
            for each in services
        ]
        ahead = service, histories, served.forecasts
        followers.append(threading.Thread(target=follow_forecasts, args=ahead, name="forecasts", daemon=True))
        for follower in followers:
            follower.start()

        def tick() -> None:
            geometry.tick()
            for publisher in publishers:
                publisher.tick()
            heap.release_unused()
            if not all(follower.is_alive() for follower in followers) and not service.stopping.is_set():
                raise RuntimeError("the maps or the forecasts are no longer being followed")

        try:
            run_agent(service, intakes, tick)
        finally:
            service.stopping.set()
            for follower in followers:
                follower.join(5)


def _history_path(service: Service, pollutant: Pollutant) -> Path:
    own = pollutant.in_names(".{}")
    return (service.settings.state or cache_directory()) / f"maps-{service.city}{own}.sqlite"
