"""The spellings of one date and time."""

import re
from datetime import datetime, timedelta
from typing import NamedTuple

from streetair.inputs.readers.column import Column
from streetair.inputs.readers.sheet import plain

_MONTHS = (
    "jan", "feb fev", "mar", "apr avr", "may mai", "jun juin",
    "jul juil", "aug aou", "sep", "oct okt", "nov", "dec dez",
)  # fmt: skip
_CLOCK = re.compile(
    r"(?:(?:[t\s,_-]+|^)(?P<h>\d{1,2})(?:[:h.](?P<m>\d\d)?(?::(?P<s>\d\d)(?:[.,]\d+)?)?)?\s*(?P<half>[ap])?\.?(?(half)m\.?))?"
    r"\s*(?P<utc>z|utc|gmt)?\s*(?:(?P<sign>[-+])(?P<oh>\d\d?):?(?P<om>\d\d)?)?",
    re.ASCII,
)
_COMPACT = re.compile(
    r"(\d{4})(\d\d)(\d\d)[t ]?(\d\d)(?::?(\d\d))?(?::?(\d\d))?(z|[-+]\d\d:?\d\d)?", re.ASCII
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?!\d)", re.ASCII)
_NAMED = re.compile(
    r"(?:[^\W\d]+\.?,? )??(?:(\d\d?)(?:st|nd|rd|th|er)?[-. ]+([^\W\d]+)|([^\W\d]+)\.? (\d\d?)(?:st|nd|rd|th)?)"
    r"[-., ]+(\d{4}|\d\d)(?![\d:])"
)
_SPREADSHEET_EPOCH_S = -2_209_161_600  # day 0 of a spreadsheet is 1899-12-30
_EPOCH = datetime.fromisoformat("1970-01-01")


class Stamp(NamedTuple):
    wall_s: int  # the time as written, in seconds since 1970 on the same clock
    offset_s: int | None  # None where no zone is written
    has_clock: bool


def date_order(text: str) -> str | None:
    """What a date such as 01/02/2023 shows of its order: "day-first", "month-first" or "either"."""
    match = _YEAR_LAST.match(text.strip("'"))
    if match is None or int(match[1]) == int(match[2]):
        return None
    if int(match[1]) > 12:
        return "day-first" if int(match[2]) <= 12 else None
    return "month-first" if int(match[2]) > 12 else "either"


def join_day_and_hour(days: Column, hours: Column) -> Column:
    """Stamps from two columns. A spreadsheet saves a day with its midnight; a missing hour is not hour 0."""
    bare = days.rewritten(lambda day: re.sub(r"[T ]0?0:00(:00)?$", "", day.strip("'")))
    bare = bare.rewritten(lambda day: re.sub(r"^((?:19|20)\d\d)([01]\d)([0-3]\d)$", r"\1-\2-\3", day))
    hours = hours.rewritten(lambda hour: hour.strip("'"))
    if sum(hour.isdigit() and len(hour) in (3, 4) for hour in hours.texts) >= len(hours.texts) / 2:
        # Loggers write 08:00 as 0800 or 800, and so 00:15 as 15.
        hours = hours.rewritten(lambda hour: f"{hour[:-2]:0>2}:{hour[-2:]:0>2}" if hour.isdigit() else hour)
    return bare.joined(hours, lambda day, hour: f"{day} {hour or '?'}")


def has_short_year(text: str) -> bool:
    """Whether the date is like 24-03-14, in which the year may come first or last."""
    match = _YEAR_LAST.match(text.strip("'"))
    return match is not None and len(match[1]) == len(match[3]) == 2


def parse_stamp(text: str, order: str = "day-first") -> Stamp | None:
    """``order`` is that of a date which does not show it, as the setting ``dates`` names it."""
    text = " ".join(text[:200].lower().strip("'").split())[:60]
    if re.fullmatch(r"[12]\d{9}(000)?", text, re.ASCII) and not text.startswith("20"):
        return Stamp(int(text[:10]), 0, True)
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text, re.ASCII):
        return Stamp(_SPREADSHEET_EPOCH_S + 60 * round(float(text.replace(",", ".")) * 1440), None, True)
    if compact := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}".format(*compact.groups("00")[:6]) + (compact[7] or "")
    day = _date(text, order)
    clock = _CLOCK.fullmatch(day[1]) if day else None
    if day is None or clock is None:
        return None
    hour, minute, second = (int(clock[part] or 0) for part in "hms")
    if clock["half"] and hour <= 12:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0) or int(clock["oh"] or 0) > 14:
        return None
    offset = 0 if clock["utc"] else None
    if clock["sign"]:
        offset = int(clock["sign"] + "1") * (int(clock["oh"]) * 3600 + int(clock["om"] or 0) * 60)
    wall = (day[0] - _EPOCH) // timedelta(seconds=1) + hour * 3600 + minute * 60 + second
    return Stamp(wall, offset, clock["h"] is not None)


def _date(text: str, order: str) -> tuple[datetime, str] | None:
    """The date that the text starts with, and the rest of it."""
    if match := _YEAR_FIRST.match(text):
        year, month, day = map(int, match.groups())
    elif match := _YEAR_LAST.match(text):
        day, month, year = map(int, match.groups())
        if order == "month-first":
            day, month = month, day
        elif order == "year-first" and year < 100:
            day, year = year, day
    elif match := _NAMED.match(text):
        word = plain(match[2] or match[3])
        month = next((n for n, names in enumerate(_MONTHS, 1) if word.startswith(tuple(names.split()))), 0)
        day, year = int(match[1] or match[4]), int(match[5])
    else:
        return None
    year += 0 if year > 99 else 2000 if year < 70 else 1900
    try:
        return (_EPOCH.replace(year, month, day), text[match.end() :]) if 1970 <= year <= 2200 else None
    except ValueError:
        return None
