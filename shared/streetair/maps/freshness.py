"""What `latest` means: the newest map that rests on stations, with a word if that is no longer recent."""

from datetime import datetime

from streetair.core.hours import HOUR

STALE_AFTER_H = 6


def age_h(hour: datetime, now: datetime) -> int:
    """Whole hours since that hour ended."""
    return max((now - hour) // HOUR - 1, 0)


def stale_note(hour: datetime, now: datetime) -> str | None:
    """A sentence on its age, if the newest map that rests on stations is no longer recent."""
    if (age := age_h(hour, now)) < STALE_AFTER_H:
        return None
    return f"No station has reported for the last {age} hours: this is the newest map that rests on stations."
