"""Keeps idle consumers from spinning.

Kafka holds a fetch open until there is something to send. The embedded broker answers at once, and both clients
then ask again at once, which costs a third of a core each. So an empty answer is followed by a short pause.
"""

import asyncio
import contextlib
import functools
import time
from typing import Any

_SHORTEST_S, _LONGEST_S = 0.02, 0.08


def pause_s(quiet_s: float) -> float:
    """Short while events flow, and longer the longer it has been quiet."""
    return min(max(quiet_s / 4, _SHORTEST_S), _LONGEST_S)


@functools.cache
def pace_faust() -> None:
    """Slow down Faust's idle fetches. aiokafka has no setting for this, so it is patched."""
    from aiokafka.consumer.fetcher import Fetcher

    fetch, heard_s = Fetcher._proc_fetch_request, time.monotonic()

    async def paced(*arguments: Any) -> Any:
        nonlocal heard_s
        asked_s = time.monotonic()
        if has_news := await fetch(*arguments):
            heard_s = time.monotonic()
        else:
            with contextlib.suppress(asyncio.CancelledError):  # as the fetch does: closing relies on it
                await asyncio.sleep(asked_s + pause_s(asked_s - heard_s) - time.monotonic())
        return has_news

    Fetcher._proc_fetch_request = paced
