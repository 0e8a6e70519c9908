"""Lets other commands find the free ports that a running ``streetair up`` happened to get."""

import contextlib
import fcntl
import json
from collections.abc import Iterator
from pathlib import Path

from streetair.core.config import check_city_name
from streetair.inputs.folder.cache import cache_directory
from streetair.runtime.settings import Settings


def _note(city: str) -> Path:
    check_city_name(city)
    return cache_directory() / "running" / f"{city}.json"


@contextlib.contextmanager
def announcing(city: str, addresses: dict[str, str]) -> Iterator[None]:
    """The note counts only while it is locked, so one that a killed run left behind misleads nobody."""
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):  # no cache, or another run of this city has it
            _note(city).parent.mkdir(parents=True, exist_ok=True)
            file = held.enter_context(_note(city).open("a"))
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            file.truncate(0)
            print(json.dumps(addresses), file=file, flush=True)
        yield


def settings_for(city: str, kafka: str | None, redis: str | None = None) -> Settings:
    """Flags come first, then the environment, then a running ``up``, then the usual ports."""
    settings = Settings.load(kafka=kafka, redis=redis)
    with contextlib.suppress(OSError, json.JSONDecodeError), _note(city).open() as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return Settings.load(**json.load(file) | settings.model_dump(exclude_unset=True))
    return settings
