"""Follows ``stations.csv`` while a service runs. A list that cannot be used leaves the last good one in force."""

from streetair.errors import InputError
from streetair.inputs.folder.city_folder import CityFolder
from streetair.runtime import metrics
from streetair.runtime.logs import log
from streetair_services.ingest.watched_files import WatchedFiles


class WatchedStations:
    def __init__(self, folder: CityFolder) -> None:
        self._folder, self._files = folder, WatchedFiles(lambda: folder.stations_files)
        self.stations = folder.stations
        folder.require_stations(self.stations)
        self._set_aside = metrics.FILES_SET_ASIDE.labels(folder.config.name, "stations")

    def refresh(self) -> bool:
        """Whether ``stations`` has changed."""
        if not self._files.have_changed():
            return False
        try:
            self.stations = self._folder.changed_stations()
        except InputError as error:
            self._set_aside.set(1)
            log.warning("file set aside", reason=str(error))
            return False
        self._set_aside.set(0)
        log.info("stations read again", count=len(self.stations))
        return True
