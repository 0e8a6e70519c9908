"""Keeps a state folder to one run at a time."""

import contextlib
import fcntl
from collections.abc import Iterator
from pathlib import Path

from streetair.errors import InputError


@contextlib.contextmanager
def claiming(folder: Path) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "running").open("a") as mark:
        try:
            fcntl.flock(mark, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{folder}: another run is using it; stop that, or choose another --state"
            ) from None
        yield
