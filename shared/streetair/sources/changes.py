"""What a live source has to say that it has not said already."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from msgspec.structs import replace

from streetair.city.places import Places
from streetair.events.inputs import SensorEvent
from streetair.events.merging import fingerprint
from streetair.events.statements import Statement, statements
from streetair.hours import HOUR, format_hour
from streetair.readers.readings import Kind
from streetair.sources.interface import Delivery

_EXPECTED_AFTER_H = 3  # a station that reported this lately is waited for


def live_statements(
    kind: Kind, deliveries: Sequence[Delivery], places: Places, since: datetime, city: str, source: str
) -> Iterator[Statement]:
    """One for each delivered hour from ``since`` on. Earlier hours only serve as the stations' recent past."""
    tables = [table for delivery in deliveries for table in delivery.tables]
    for delivery in deliveries:
        start = max(delivery.start, since)
        hours = [start + i * HOUR for i in range((delivery.end - start) // HOUR)]
        for statement in statements(kind, tables, places, hours, city=city, source=source, issued_at=since):
            if isinstance(statement, SensorEvent):
                lately = {
                    s for s, past in statement.recent.items() if set(past[-_EXPECTED_AFTER_H:]) != {None}
                }
                statement = replace(statement, final=bool(statement.no2) and lately <= statement.no2.keys())
            yield statement


def entry(statement: Statement) -> tuple[str, str]:
    """Where a statement is noted once sent, and as what.

    The recent past is left out: one late reading would otherwise revise the 23 hours after it.
    """
    own = replace(statement, recent={}, final=True) if isinstance(statement, SensorEvent) else statement
    return f"{format_hour(statement.hour)} {statement.source}", fingerprint([replace(own, credits=())])


def is_news(statement: Statement, sent: Mapping[str, str]) -> bool:
    """Having nothing is news only when it withdraws something."""
    slot, content = entry(statement)
    return sent[slot] != content if slot in sent else not statement.is_empty
