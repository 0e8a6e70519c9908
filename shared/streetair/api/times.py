"""Hours and days as they are written in Python and in pandas."""

from datetime import datetime
from typing import TYPE_CHECKING

from streetair.core.arrays import Array
from streetair.core.hours import DayRange, parse_hour
from streetair.errors import InputError

if TYPE_CHECKING:
    from pandas import DatetimeIndex

Hour = str | datetime


def hour_from(hour: Hour) -> datetime:
    """One with no time zone is in UTC."""
    moment = parse_hour(hour.isoformat() if isinstance(hour, datetime) else str(hour))
    if not 1971 <= moment.year <= 2200:
        raise InputError(f"{hour} is out of bounds: keep it between 1971 and 2200")
    return moment


def days_from(days: str | None, what: str) -> DayRange:
    if days is None:
        raise InputError(f"{what} is needed: give days like 2023-02-21/2023-02-27")
    return DayRange.parse(str(days))


def hour_index(hours: Array) -> "DatetimeIndex":
    import pandas

    return pandas.DatetimeIndex(hours.astype("datetime64[s]"), name="hour").tz_localize("UTC")
