"""When an hour is emitted although a source has sent nothing for it. Times are Unix seconds, and are passed in."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from streetair.core.hours import HOUR, DayRange, floor_hour

LONGEST_CATCH_UP_H = 7 * 24
USUAL_DEADLINE_S = 45 * 60  # until a source's lag is known
LONGEST_DEADLINE_S = 12 * 3600
MARGIN_S = 15 * 60
_FEWEST_ARRIVALS, _MOST_ARRIVALS = 3, 24
_ONE_DELIVERY_S = 600


class Arrival(NamedTuple):
    """A source brought an hour that was newer than any before it."""

    hour_end_s: float
    at_s: float


def with_arrival(arrivals: Sequence[Arrival], new: Arrival) -> list[Arrival]:
    """Of hours that come together, as after an outage, only the newest tells the source's lag."""
    earlier = [arrival for arrival in arrivals if abs(new.at_s - arrival.at_s) > _ONE_DELIVERY_S]
    return [*earlier, new][-_MOST_ARRIVALS:]


def deadline_s(arrivals: Sequence[Arrival]) -> float | None:
    """How long after its end an hour waits for this source: its upper quartile of lag, and a margin."""
    if len(arrivals) < _FEWEST_ARRIVALS:
        return None
    lags = sorted(arrival.at_s - arrival.hour_end_s for arrival in arrivals)
    return min(max(lags[(len(lags) - 1) * 3 // 4], 0) + MARGIN_S, LONGEST_DEADLINE_S)


def last_finished_hour(now_s: float) -> datetime:
    return floor_hour(datetime.fromtimestamp(now_s, UTC)) - HOUR


def history_hours(days: DayRange, is_live: bool, now_s: float) -> list[datetime]:
    """History gets no map, so in a live city it stops short of the hours that the clock is going to open."""
    return [hour for hour in days.hours() if not is_live or hour < last_finished_hour(now_s)]


def hours_to_open(last_opened: datetime | None, now_s: float) -> list[datetime]:
    """The hours that have ended since the last one was opened. With a silent source, only the clock opens them."""
    latest = last_finished_hour(now_s)
    count = 1 if last_opened is None else min((latest - last_opened) // HOUR, LONGEST_CATCH_UP_H)
    return [latest - back * HOUR for back in reversed(range(count))]
