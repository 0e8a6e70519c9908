"""The latest exports, kept as files. A raster takes seconds, and a reader of byte ranges asks many times."""

import tempfile
import threading
from collections import deque
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

from streetair.runtime import heap

_FILES_KEPT = 16


class ExportFiles:
    def __init__(self) -> None:
        self._kept: deque[Path] = deque()
        self._writing = threading.Lock()  # one at a time, which also bounds the memory that they take
        self._keeping = threading.Lock()

    @cached_property
    def _folder(self) -> "tempfile.TemporaryDirectory[str]":
        return tempfile.TemporaryDirectory(prefix="streetair-exports-")

    def get(self, name: str, write: Callable[[], bytes]) -> Path:
        path = Path(self._folder.name, name)
        if not self._touch(path):
            with self._writing:
                if not self._touch(path):
                    path.parent.mkdir(exist_ok=True)  # in case a cleaner of old files has been there
                    path.write_bytes(write())
                    self._keep(path)
                    heap.release_unused()
        return path

    def _touch(self, path: Path) -> bool:
        """Whether the file is ready. If so it is now the last that will be removed."""
        with self._keeping:
            if path not in self._kept:
                return False
            self._kept.remove(path)
            if is_there := path.exists():
                self._kept.append(path)
            return is_there

    def _keep(self, path: Path) -> None:
        with self._keeping:
            self._kept.append(path)
            if len(self._kept) > _FILES_KEPT:
                self._kept.popleft().unlink(missing_ok=True)
