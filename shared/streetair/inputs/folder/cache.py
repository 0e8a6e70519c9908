"""A cache of derived objects in the user's cache directory, keyed by the content they were derived from."""

import contextlib
import hashlib
import os
import re
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

import platformdirs

from streetair.core import archive, limits

UNUSED_DAYS = 30
LARGEST_BYTES = 512 * limits.MB
_ENTRY = re.compile(r"[a-z]+-[0-9a-f]{32}\.(zip|\d+)")  # the map history may lie beside these, and stays
_T = TypeVar("_T")

Warnings = tuple[str, ...]


def cache_directory() -> Path:
    return platformdirs.user_cache_path("streetair")


def cached(
    kind: type[_T], sources: Iterable[Path], build: Callable[[], tuple[_T, Warnings]]
) -> tuple[_T, Warnings]:
    """A cache that is missing, damaged or read-only costs time and nothing else.

    The warnings are kept with the object, so that a second run says what the first did.
    """
    digest = hashlib.sha256()
    # The code that derives the object is content too: an upgrade must not be served the old result.
    library = Path(__file__).parents[2]
    code = sorted(
        path for part in ("core", "inputs", "science/traffic") for path in (library / part).rglob("*.py")
    )
    for source in (*sources, *code):
        with source.open("rb") as file:
            digest.update(source.name.encode() + hashlib.file_digest(file, "sha256").digest())
    path = cache_directory() / f"{kind.__name__.lower()}-{digest.hexdigest()[:32]}.zip"
    with contextlib.suppress(OSError, archive.CorruptArchiveError):
        found, warnings = archive.load(path.read_bytes(), tuple)[0]
        with contextlib.suppress(OSError):
            path.touch()  # so that what is in use is the last to be pruned
        return found, warnings
    built = build()
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_bytes(archive.dump(built).data)
        partial.replace(path)
        _prune(path.parent)
    return built


def _prune(folder: Path) -> None:
    """Remove what has long been unused, and then the least recently used until the rest is small enough."""
    entries = [(path.stat(), path) for path in folder.iterdir() if _ENTRY.fullmatch(path.name)]
    kept_bytes = 0
    for stat, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        if kept_bytes > LARGEST_BYTES or time.time() - stat.st_mtime > UNUSED_DAYS * 86_400:
            path.unlink(missing_ok=True)
        else:
            kept_bytes += stat.st_size
