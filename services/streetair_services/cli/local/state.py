"""Keeps a state folder to one run at a time, and remembers whether the last one stopped in order."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path

from streetair.errors import InputError


@contextlib.contextmanager
def claiming(folder: Path) -> Iterator[bool]:
    """Yields whether the last run was cut short."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "running").open("a") as mark:
        try:
            fcntl.flock(mark, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{folder}: another run is using it; stop that, or choose another --state"
            ) from None
        was_cut_short = mark.tell() > 0
        print(os.getpid(), file=mark, flush=True)
        yield was_cut_short
        mark.truncate(0)
