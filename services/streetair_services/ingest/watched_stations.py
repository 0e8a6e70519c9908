"""Follows ``stations.csv`` while a service runs. A list that cannot be used leaves the last good one in force."""

import time

from streetair.errors import InputError
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.sources.watched_folder import stamps_of
from streetair.runtime import metrics
from streetair.runtime.logs import log

_SETTLED_S = 1  # a file that is still being written may read as a shorter list


class WatchedStations:
    def __init__(self, folder: CityFolder) -> None:
        self._folder = folder
        self._read = self._seen = stamps_of(folder.stations_files)
        self._seen_s = time.monotonic()
        self.stations = folder.stations
        self._set_aside = metrics.FILES_SET_ASIDE.labels(folder.config.name, "stations")

    def refresh(self) -> bool:
        """Whether ``stations`` has changed."""
        if (now := stamps_of(self._folder.stations_files)) != self._seen:
            self._seen, self._seen_s = now, time.monotonic()
        if now == self._read or time.monotonic() - self._seen_s < _SETTLED_S:
            return False
        self._read = now
        try:
            self.stations = self._folder.changed_stations()
        except InputError as error:
            self._set_aside.set(1)
            log.warning("file set aside", reason=str(error))
            return False
        self._set_aside.set(0)
        log.info("stations read again", count=len(self.stations))
        return True
