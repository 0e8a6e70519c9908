"""When an hour goes out although a source has not spoken. Times are Unix seconds, and are passed in."""

from datetime import UTC, datetime

from streetair.hours import HOUR, DayRange, floor_hour

LONGEST_CATCH_UP_H = 7 * 24


def due_at(hour: datetime, last_input_s: float, deadline_s: float, grace_s: float) -> float:
    """The deadline after the hour's end; and for an old hour, a quiet spell in which the rest may follow."""
    return max((hour + HOUR).timestamp() + deadline_s, last_input_s + grace_s)


def last_finished_hour(now_s: float) -> datetime:
    return floor_hour(datetime.fromtimestamp(now_s, UTC)) - HOUR


def history_hours(days: DayRange, is_live: bool, now_s: float) -> list[datetime]:
    """History gets no map, so in a live city it stops short of the hours that the clock is going to open."""
    return [hour for hour in days.hours() if not is_live or hour < last_finished_hour(now_s)]


def hours_to_open(last_opened: datetime | None, now_s: float) -> list[datetime]:
    """The hours that have ended since. A silent source sends nothing, so only the clock can open them."""
    latest = last_finished_hour(now_s)
    count = 1 if last_opened is None else min((latest - last_opened) // HOUR, LONGEST_CATCH_UP_H)
    return [latest - back * HOUR for back in reversed(range(count))]
