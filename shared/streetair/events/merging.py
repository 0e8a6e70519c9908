"""The aggregator's rule: an hour is the latest statement of each source, whatever the order or the repeats."""

import hashlib
from collections.abc import Collection, Iterable
from datetime import datetime

from msgspec.structs import replace

from streetair.events.base import encode
from streetair.events.inputs import ColourEvent, HourEvent, Input, InputKind, SensorEvent


def merge(inputs: Iterable[Input]) -> tuple[Input, ...]:
    """Taking a maximum in each slot is commutative, associative and idempotent, and so then is this."""
    latest: dict[tuple[str, str, int], Input] = {}
    for part in sorted(inputs, key=_rank):
        latest[part.kind, part.source, part.minute if isinstance(part, ColourEvent) else 0] = part
    return tuple(latest[slot] for slot in sorted(latest))


def _rank(part: Input) -> tuple[bool, datetime, bytes]:
    # A frame that was read outranks a report that it was lost. The bytes settle a tie the same way everywhere.
    return not (isinstance(part, ColourEvent) and part.pixels is None), part.issued_at, encode(part)


def is_complete(inputs: Collection[Input], awaited: Collection[InputKind]) -> bool:
    def is_whole(part: Input) -> bool:
        if isinstance(part, ColourEvent):
            same_source = [p for p in inputs if isinstance(p, ColourEvent) and p.source == part.source]
            return len(same_source) >= max(p.frames_in_hour for p in same_source)
        return part.final if isinstance(part, SensorEvent) else True

    return set(awaited) <= {part.kind for part in inputs if is_whole(part)}


def fingerprint(inputs: Iterable[Input]) -> str:
    """Equal for inputs that say the same thing, whenever they said it."""
    return hashlib.sha256(encode([replace(part, issued_at=part.hour) for part in inputs])).hexdigest()[:16]


def make_hour(
    city: str, hour: datetime, inputs: Iterable[Input], awaited: Collection[InputKind] = (), revision: int = 1
) -> HourEvent:
    merged = merge(inputs)
    return HourEvent(
        city=city, hour=hour, revision=revision, complete=is_complete(merged, awaited), inputs=merged
    )
