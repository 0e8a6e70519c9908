"""Hours and ranges of days. An hour is named by its start, in UTC."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

import numpy as np

from streetair.core.arrays import Array
from streetair.errors import InputError

HOUR = timedelta(hours=1)
_FILE_STAMP = "%Y%m%dT%H%MZ"


def floor_hour(moment: datetime) -> datetime:
    return moment.astimezone(UTC).replace(minute=0, second=0, microsecond=0)


def format_hour(hour: datetime) -> str:
    return hour.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def parse_hour(text: str) -> datetime:
    """An ISO 8601 hour. One with no offset is in UTC, like every hour that streetair prints."""
    try:
        moment = datetime.fromisoformat(text)
        moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise InputError(f"{text!r} is not an hour: write it like 2023-03-01T08:00Z") from None
    if moment != floor_hour(moment):
        raise InputError(f"{text!r} is not the start of an hour: try {format_hour(floor_hour(moment))}")
    return moment


def parse_last_hour(text: str) -> datetime:
    """The end of a period that includes it: an hour, or the last hour of a bare day."""
    hour = parse_hour(text)
    return hour.replace(hour=23) if len(text) <= len("2023-03-01") else hour


def file_stamp(moment: datetime) -> str:
    """The name, less its ending, of a frame or a map on disk: ``20230301T0815Z``."""
    return moment.astimezone(UTC).strftime(_FILE_STAMP)


def parse_file_stamp(stem: str) -> datetime:
    moment = datetime.strptime(stem.upper(), _FILE_STAMP).replace(tzinfo=UTC)
    if file_stamp(moment) != stem.upper():  # strptime takes 2023111 for the first of November
        raise ValueError(f"{stem!r} lacks a digit")
    return moment


def to_array(hours: Iterable[datetime]) -> Array:
    """Hours as ``datetime64[h]``, the form they have in every array."""
    return np.array([int(hour.timestamp()) // 3600 for hour in hours], dtype="datetime64[h]")


def from_array(hours: Array) -> list[datetime]:
    return [datetime.fromtimestamp(s, UTC) for s in hours.astype("datetime64[s]").astype(np.int64).tolist()]


@dataclass(frozen=True)
class DayRange:
    """Whole UTC days, both ends included."""

    first: date
    last: date

    @classmethod
    def parse(cls, text: str) -> "DayRange":
        try:
            first, last = (date.fromisoformat(part.strip()) for part in text.split("/"))
        except ValueError:
            raise InputError(
                f"{text!r} is not a range of days: write it like 2023-02-21/2023-02-27"
            ) from None
        if last < first:
            raise InputError(f"the range {text} is empty: it ends before it starts; try {last}/{first}")
        if first.year < 1970 or last.year > 2200:
            raise InputError(f"the range {text} is out of bounds: keep it between 1970 and 2200")
        return cls(first, last)

    @property
    def start(self) -> datetime:
        return datetime.combine(self.first, time(), UTC)

    @property
    def end(self) -> datetime:
        """The first hour after the range."""
        return datetime.combine(self.last, time(), UTC) + 24 * HOUR

    def hours(self) -> list[datetime]:
        return [self.start + i * HOUR for i in range((self.end - self.start) // HOUR)]

    def __contains__(self, hour: datetime) -> bool:
        return self.start <= hour < self.end

    def __str__(self) -> str:
        return f"{self.first}/{self.last}"
