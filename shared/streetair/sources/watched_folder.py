"""The city folder as a live source: whatever is dropped into it, or changed there."""

from collections.abc import Iterator
from pathlib import Path

from streetair.city.folder import FOLDERS, CityFolder
from streetair.errors import InputError
from streetair.readers.readings import Kind, Readings
from streetair.sources.http import Client
from streetair.sources.interface import Delivery, Query


class WatchedFolder:
    def __init__(self, folder: CityFolder, kind: Kind) -> None:
        self._folder, self._kind = folder, kind
        self._stamps: dict[Path, tuple[int, int]] = {}
        self._tables: dict[Path, Readings] = {}

    def _look(self) -> dict[Path, tuple[int, int]]:
        stats = ((path, path.stat()) for path in self._folder.files(FOLDERS[self._kind]))
        return {path: (stat.st_size, stat.st_mtime_ns) for path, stat in stats}

    def has_changed(self) -> bool:
        try:
            return self._look() != self._stamps
        except OSError:  # a file went while the folder was being listed
            return False

    def fetch(self, _: Client, query: Query) -> Iterator[Delivery]:
        """A file that cannot be read, perhaps because it is half written, withdraws nothing."""
        before, self._stamps, failure = self._stamps, self._look(), None
        for path in (path for path, stamp in self._stamps.items() if before.get(path) != stamp):
            try:
                self._tables[path] = self._folder.read(path, self._kind)
            except InputError as error:
                failure = error
        self._tables = {path: self._tables[path] for path in self._stamps if path in self._tables}
        yield Delivery(query.start, query.end, list(self._tables.values()))
        if failure:
            raise failure
