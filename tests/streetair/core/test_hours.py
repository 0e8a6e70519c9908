from datetime import UTC, datetime, timedelta

import pytest

from streetair.core import hours
from streetair.core.hours import DayRange
from streetair.errors import InputError

EIGHT = datetime(2023, 3, 1, 8, tzinfo=UTC)


@pytest.mark.parametrize(
    "text", ["2023-03-01T08:00:00Z", "2023-03-01T08", "2023-03-01 09:00+01:00", "20230301T0800Z"]
)
def test_an_hour_is_read_and_printed_in_utc(text):
    assert hours.format_hour(hours.parse_hour(text)) == "2023-03-01T08:00:00Z"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("noon", "write it like"),
        ("0001-01-01T00:00+01:00", "write it like"),
        ("2023-03-01T08:15Z", "try 2023-03-01T08:00:00Z"),
    ],
)
def test_what_is_not_an_hour(text, message):
    with pytest.raises(InputError, match=message):
        hours.parse_hour(text)


def test_hours_are_floored_in_utc_and_not_on_the_local_clock():
    assert hours.floor_hour(datetime.fromisoformat("2023-03-01T14:15+05:30")) == EIGHT


def test_file_stamps():
    quarter = EIGHT + timedelta(minutes=15)
    assert hours.file_stamp(quarter) == "20230301T0815Z"
    assert hours.parse_file_stamp("20230301t0815z") == quarter
    with pytest.raises(ValueError, match="lacks a digit"):
        hours.parse_file_stamp("2023111T0815Z")


def test_arrays_of_hours():
    array = hours.to_array([EIGHT])
    assert (str(array[0]), hours.from_array(array), hours.from_array(hours.to_array([]))) == (
        "2023-03-01T08",
        [EIGHT],
        [],
    )


def test_a_range_holds_both_its_days_whatever_the_clocks_do():
    days = DayRange.parse("2023-03-25 / 2023-03-26")
    assert (str(days), len(days.hours())) == ("2023-03-25/2023-03-26", 48)
    assert days.hours()[-1] == datetime(2023, 3, 26, 23, tzinfo=UTC)
    assert [hour in days for hour in (days.start - hours.HOUR, days.start, days.end)] == [False, True, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2023-03-01", "write it like"),
        ("2023-02-30/2023-03-01", "write it like"),
        ("2023-03-02/2023-03-01", "empty.*try 2023-03-01/2023-03-02"),
        ("2023-03-01/9999-12-31", "out of bounds"),
    ],
)
def test_what_is_not_a_range(text, message):
    with pytest.raises(InputError, match=message):
        DayRange.parse(text)
