"""Notices that files have changed, once they are no longer being written."""

import time
from collections.abc import Callable, Iterable
from pathlib import Path

from streetair.inputs.sources.watched_folder import stamps_of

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
