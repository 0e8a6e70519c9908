"""A cache of derived objects in the user's cache directory, keyed by the content they were derived from."""

import contextlib
import hashlib
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

import platformdirs

from streetair import archive

_T = TypeVar("_T")


def cache_directory() -> Path:
    return platformdirs.user_cache_path("streetair")


def cached(kind: type[_T], sources: Iterable[Path], build: Callable[[], _T]) -> _T:
    """A cache that is missing, damaged or read-only costs time and nothing else."""
    digest = hashlib.sha256()
    # The code that derives the object is content too: an upgrade must not be served the old result.
    library = Path(__file__).parents[1]
    code = sorted(path for part in ("city", "readers", "traffic") for path in (library / part).rglob("*.py"))
    for source in (*sources, *code):
        with source.open("rb") as file:
            digest.update(source.name.encode() + hashlib.file_digest(file, "sha256").digest())
    path = cache_directory() / f"{kind.__name__.lower()}-{digest.hexdigest()[:32]}.zip"
    with contextlib.suppress(OSError, archive.CorruptArchiveError):
        return archive.load(path.read_bytes(), kind)[0]
    built = build()
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_bytes(archive.dump(built).data)
        partial.replace(path)
    return built
