"""What a source says of each hour now, given what it has said before; and whether that is news.

A reply may be empty or cut short, a sensor may fail and a file may be archived. None of that takes a value back.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import datetime
from typing import Any

from msgspec.structs import replace

from streetair.core.city.places import Places
from streetair.core.hours import HOUR
from streetair.core.readings import Kind
from streetair.events.inputs import SensorEvent, WeatherEvent
from streetair.events.statements import Statement, statements
from streetair.inputs.sources.interface import Delivery

Said = Callable[[datetime], Statement | None]  # the source's last statement about an hour

_EXPECTED_AFTER_H = 3  # a station that reported this lately is waited for
_FEW_VALUES, _SEVERAL_PLACES = 5, 3


def restate(
    kind: Kind, deliveries: Sequence[Delivery], places: Places, since: datetime, said: Said, **envelope: Any
) -> Iterator[Statement]:
    """One for each delivered hour from ``since`` on. Earlier hours only serve as the stations' recent past."""
    tables = [table for delivery in deliveries for table in delivery.tables]
    blanks = [table.blank for table in tables if table.blank]
    envelope["issued_at"] = since
    for delivery in deliveries:
        start = max(delivery.start, since)
        hours = [start + i * HOUR for i in range((delivery.end - start) // HOUR)]
        for new, blank in zip(
            statements(kind, tables, places, hours, delivery.withdrawals or (), **envelope),
            statements(kind, blanks, places, hours, **envelope),
            strict=True,
        ):
            old = said(new.hour)
            if isinstance(old, SensorEvent) and delivery.withdrawals is None:
                new = replace(new, withdrawn=old.withdrawn)
            yield _carry_over(old, new, places_in(new) | places_in(blank)) if old else new


def places_in(statement: Statement) -> set[str]:
    """Those that have a value. The weather's one place is the empty text."""
    if isinstance(statement, WeatherEvent):
        return {"" for name in statement.columns if getattr(statement, name) is not None}
    return {code for name in statement.columns for code in getattr(statement, name)}


def _carry_over(old: Statement, new: Statement, mentioned: Collection[str]) -> Statement:
    if not (kept := places_in(old).difference(mentioned)):
        return new
    fields: dict[str, Any] = {"credits": tuple(sorted({*old.credits, *new.credits}))}
    for name in new.columns:
        before, now = getattr(old, name), getattr(new, name)
        fields[name] = (
            before if isinstance(new, WeatherEvent) else {c: v for c, v in before.items() if c in kept} | now
        )
    if isinstance(old, SensorEvent) and isinstance(new, SensorEvent):
        fields["recent"] = new.recent | {code: past for code, past in old.recent.items() if code in kept}
    return replace(new, **fields)


def with_finality(statement: Statement) -> Statement:
    """A live hour is final once every station that reported lately has reported."""
    if not isinstance(statement, SensorEvent):
        return statement
    lately = {code for code, past in statement.recent.items() if set(past[-_EXPECTED_AFTER_H:]) != {None}}
    return replace(statement, final=bool(statement.values) and lately <= statement.values.keys())


def is_news(statement: Statement, old: Statement | None) -> bool:
    """Whether its values differ. The recent past does not count: one late reading would revise 23 more hours."""
    if old is None or (old.backfill and not statement.backfill and not statement.is_empty):
        return not statement.is_empty
    names = (*statement.columns, "withdrawn")
    return any(getattr(statement, name, None) != getattr(old, name, None) for name in names)


def blanked_hours(restated: Sequence[Statement], said: Said) -> set[datetime]:
    """The hours whose blanks are far more likely a fault than a correction.

    Those are an hour that loses all of several values, and every hour of a reply that blanks most of what its
    source has given.
    """
    held = taken = 0
    emptied = set()
    for statement in restated:
        before, now = places_in(old) if (old := said(statement.hour)) else set(), places_in(statement)
        held, taken = held + len(before), taken + len(before - now)
        if len(before) >= _SEVERAL_PLACES and not now:
            emptied.add(statement.hour)
    return {statement.hour for statement in restated} if taken > max(held / 2, _FEW_VALUES) else emptied
