"""Publishes the streets and the stations that all of a city's maps refer to, and again when the stations change."""

from collections.abc import Collection
from dataclasses import replace

from streetair.inputs.folder.city_folder import CityFolder
from streetair.maps.public import public_geometry
from streetair.runtime.service import Service
from streetair_services.ingest.watched_stations import WatchedStations
from streetair_services.publisher.map_history import MapHistory


class GeometryPublisher:
    def __init__(self, service: Service, folder: CityFolder, histories: Collection[MapHistory]) -> None:
        self._service, self._histories, self._stations = service, histories, WatchedStations(folder)
        # Only models read the land cover, which is most of a city. A folder would keep it, so this one is let go.
        self.city = replace(CityFolder(folder.path, set_aside=folder.set_aside).city, land=None)
        self._is_due = True
        service.retrying(self.tick)  # the geometry goes out before any map is read back

    def tick(self) -> None:
        if self._stations.refresh():
            self.city, self._is_due = self.city.with_stations(self._stations.stations), True
        if self._is_due:
            self._service.send(geometry := public_geometry(self.city))
            for history in self._histories:
                history.add_geometry(geometry)
            self._is_due = False
