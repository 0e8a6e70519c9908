"""`fields` → the public topics; and from those, the web map and the API."""

import gc
import threading

from streetair.events.topics import FIELDS
from streetair.inputs.folder.cache import cache_directory
from streetair.maps.public import open_spaces
from streetair.runtime.agent import run_agent
from streetair.runtime.resequencer import Resequencer
from streetair.runtime.service import Service
from streetair_services.ingest.tables import tolerant_folder
from streetair_services.publisher import heap
from streetair_services.publisher.following import follow
from streetair_services.publisher.map_history import MapHistory
from streetair_services.publisher.publishing import Publisher
from streetair_services.publisher.web.served_city import ServedCity
from streetair_services.publisher.web.server import serving

_DRAWING_S = 30


def run(service: Service) -> None:
    heap.use_one_heap()
    gc.freeze()  # or each full collection would hold up a request while it walks all that has been imported
    folder, settings = tolerant_folder(service), service.settings
    history = MapHistory((settings.state or cache_directory()) / f"maps-{service.city}.sqlite")
    served = ServedCity(
        service.config,
        history,
        open_spaces(folder),
        settings.basemap,
        settings.basemap_credit,
        live_clock=None if service.replay else service.now,
        pollutant=service.pollutant,
    )
    with serving(served, settings.http_host, settings.http_port):
        publisher = Publisher(service, folder, history)
        # An hour that lacks an input leaves the aggregator after the grace, and must then still be drawn.
        order = Resequencer(publisher.is_its_turn, settings.grace_s + _DRAWING_S)
        follower = threading.Thread(target=follow, args=(service, history), name="history", daemon=True)
        follower.start()

        def tick() -> None:
            publisher.tick()
            heap.release_unused()
            if not follower.is_alive() and not service.stopping.is_set():
                raise RuntimeError("the map history is no longer being kept")

        try:
            run_agent(service, [FIELDS], publisher.publish, tick, order, is_lost=publisher.is_new)
        finally:
            service.stopping.set()
            follower.join(5)
