"""The city folder as a source: whatever is in it, is dropped into it, or is changed there."""

import contextlib
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from streetair.core.city.places import Places
from streetair.core.pollutants import POLLUTANTS
from streetair.core.readings import Kind, Readings, Withdrawal
from streetair.errors import InputError, OtherPollutantError
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.sources.interface import Delivery

Stamps = dict[Path, tuple[int, int]]


def stamps_of(paths: Iterable[Path | None]) -> Stamps:
    """What changes when a file does."""
    stamps = {}
    for path in filter(None, paths):
        with contextlib.suppress(OSError):  # it has gone since it was listed
            stat = path.stat()
            stamps[path] = stat.st_size, stat.st_mtime_ns
    return stamps


class WatchedFolder:
    def __init__(self, folder: CityFolder, kind: Kind) -> None:
        self._folder, self._kind = folder, kind
        self._stamps: Stamps = {}
        self._places: Places | None = None
        self._tables: dict[Path, Readings] = {}
        self._withdrawals: list[Withdrawal] | None = []
        self.unreadable: set[Path] = set()  # perhaps only half written: each is read again when it changes

    def refresh(self, places: Places) -> bool:
        """Read the files that have changed, and say whether anything has."""
        folder = self._folder
        listed = folder.withdrawals_path if self._kind in POLLUTANTS else None
        try:
            before, self._stamps = self._stamps, stamps_of([*folder.tables_of(self._kind), listed])
        except OSError:  # a subfolder went while it was being listed
            return False
        has_other_places, self._places = places is not self._places, places
        if listed is None:
            self._withdrawals = []
        for path, stamp in self._stamps.items():
            if before.get(path) != stamp or (path == listed and has_other_places):
                self._read(path, path == listed, places)
        self._tables = {path: self._tables[path] for path in self._stamps if path in self._tables}
        self.unreadable &= self._stamps.keys()
        return has_other_places or before != self._stamps

    def _read(self, path: Path, is_withdrawals: bool, places: Places) -> None:
        try:
            if is_withdrawals:
                # If it cannot be read, the last good list stands, or else whatever has been sent.
                self._withdrawals = self._withdrawals or None
                self._withdrawals = self._folder.withdrawals(places, self._kind)
            else:
                self._tables[path] = self._folder.read(path, self._kind)
            self.unreadable.discard(path)
        except InputError as error:
            if isinstance(error, OtherPollutantError) and self._folder.is_mixed(path):
                self.unreadable.discard(path)
                return
            self.unreadable.add(path)
            self._folder.set_aside(error)

    def delivery(self, start: datetime, end: datetime) -> Delivery:
        return Delivery(start, end, list(self._tables.values()), self._withdrawals)
