"""The aggregator's rule: an hour is the latest statement of each source, whatever the order or the repeats."""

import hashlib
from collections.abc import Collection, Iterable
from datetime import datetime

from msgspec.structs import replace

from streetair.core.pollutants import POLLUTANTS, Pollutant
from streetair.events.base import encode
from streetair.events.inputs import ColourEvent, HourEvent, Input, SensorEvent


def merge(inputs: Iterable[Input]) -> tuple[Input, ...]:
    """Taking a maximum in each slot is commutative, associative and idempotent, and so then is this."""
    latest = {_slot(part): part for part in sorted(inputs, key=_rank)}
    return tuple(latest[slot] for slot in sorted(latest))


def _slot(part: Input) -> tuple[str, str, str, int]:
    pollutant = part.pollutant if isinstance(part, SensorEvent) else ""
    return part.kind, pollutant, part.source, part.minute if isinstance(part, ColourEvent) else 0


def _rank(part: Input) -> tuple[bool, datetime, bytes]:
    # A frame that was read outranks a report that it was lost. The bytes settle a tie the same way everywhere.
    return not (isinstance(part, ColourEvent) and part.pixels is None), part.issued_at, encode(part)


def subject_of(part: Input) -> str:
    """What an hour may wait for: a pollutant's key, or else the kind of input."""
    return part.pollutant if isinstance(part, SensorEvent) else part.kind


def is_input_to(pollutant: Pollutant, part: Input) -> bool:
    """Weather and traffic go into every pollutant's hours, and readings into their own and their dependants'."""
    return not isinstance(part, SensorEvent) or POLLUTANTS.get(part.pollutant) in {
        pollutant,
        pollutant.companion,
    } - {None}


def is_complete(inputs: Collection[Input], awaited: Collection[str]) -> bool:
    def is_whole(part: Input) -> bool:
        if isinstance(part, ColourEvent):
            same_source = [p for p in inputs if isinstance(p, ColourEvent) and p.source == part.source]
            return len(same_source) >= max(p.frames_in_hour for p in same_source)
        return part.final if isinstance(part, SensorEvent) else True

    return set(awaited) <= {subject_of(part) for part in inputs if is_whole(part)}


def fingerprint(inputs: Iterable[Input]) -> str:
    """Equal for inputs that say the same thing, whenever they said it."""
    return hashlib.sha256(encode([replace(part, issued_at=part.hour) for part in inputs])).hexdigest()[:16]


def make_hour(
    city: str, hour: datetime, inputs: Iterable[Input], awaited: Collection[str] = (), revision: int = 1
) -> HourEvent:
    merged = merge(inputs)
    return HourEvent(
        city=city, hour=hour, revision=revision, complete=is_complete(merged, awaited), inputs=merged
    )
