"""Keeps idle consumers from spinning.

Kafka holds a fetch open until there is something to send. The embedded broker answers at once, and both clients
then ask again at once, which costs a third of a core each. So an empty answer is followed by a short pause.
"""

import asyncio
import contextlib
import functools
import time
from typing import Any

# An hour meets this pause at each of four consumers on its way to a subscriber.
PAUSE_S = 0.03


@functools.cache
def pace_faust() -> None:
    """Slow down Faust's idle fetches. aiokafka has no setting for this, so it is patched."""
    from aiokafka.consumer.fetcher import Fetcher

    fetch = Fetcher._proc_fetch_request

    async def paced(*arguments: Any) -> Any:
        asked_s = time.monotonic()
        if not (has_news := await fetch(*arguments)):
            with contextlib.suppress(asyncio.CancelledError):  # as the fetch does: closing relies on it
                await asyncio.sleep(asked_s + PAUSE_S - time.monotonic())
        return has_news

    Fetcher._proc_fetch_request = paced
