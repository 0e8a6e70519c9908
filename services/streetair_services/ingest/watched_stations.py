"""Follows ``stations.csv`` while a service runs. A list that cannot be used leaves the last good one in force."""

import time
from collections.abc import Callable, Iterable
from pathlib import Path

from streetair.errors import InputError
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.sources.watched_folder import stamps_of
from streetair.runtime import metrics
from streetair.runtime.logs import log

_SETTLED_S = 1  # a file that is still being written may read as a shorter list


class WatchedFiles:
    def __init__(self, paths: Callable[[], Iterable[Path]]) -> None:
        self._paths = paths
        self._read = self._seen = stamps_of(paths())
        self._seen_s = time.monotonic()

    def have_changed(self) -> bool:
        """True once for each change, when the files have settled."""
        if (now := stamps_of(self._paths())) != self._seen:
            self._seen, self._seen_s = now, time.monotonic()
        if now == self._read or time.monotonic() - self._seen_s < _SETTLED_S:
            return False
        self._read = now
        return True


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
