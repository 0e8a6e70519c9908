from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import hypothesis
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streetair.errors import InputError
from tests.streetair.inputs.readers.tables import airparif, e2, e2_row, old_airparif, read, rows


def table(*stamps, heading="hour"):
    return f"{heading};station;no2\n" + "".join(f"{stamp};A;{n}\n" for n, stamp in enumerate(stamps))


def hours(content, **settings):
    """The hours, in the order of the table's rows."""
    return [row[0] for row in sorted(rows(read(content, **settings)), key=lambda row: row[2])]


def test_e2_and_airparif_put_one_reading_in_the_same_hour():
    expected = [("2025-07-01T08", "A", 21)]
    assert rows(read(e2(e2_row("2025/07/01 08:00:00", "21", site="A")))) == expected
    assert rows(read(airparif(["A:NO2"], "2025-07-01 09:00:00Z,21"))) == expected
    assert rows(read(old_airparif("01/07/2025;9;21;0"), station="A")) == expected


def test_hour_24_is_the_last_of_its_day():
    assert hours(old_airparif("31/12/2019;24;1;0", "01/01/2020;1;2;0"), station="A") == [
        "2019-12-31T23",
        "2020-01-01T00",
    ]
    late = table("2023-03-01 23:00Z", "2023-03-01 24:00Z")
    assert hours(late, stamp="end") == ["2023-03-01T22", "2023-03-01T23"]
    with pytest.raises(InputError, match=r"line 3: hour 24 .*--stamp"):
        read(late)


def test_the_hour_that_spring_skips_is_reported():
    readings = read(
        table("2023-03-26 01:00", "2023-03-26 02:00", "2023-03-26 03:00"), timezone="Europe/Paris"
    )
    assert rows(readings) == [("2023-03-26T00", "A", 0), ("2023-03-26T01", "A", 2)]
    assert readings.problems == (
        "t.csv: line 3: '2023-03-26 02:00' does not exist in Europe/Paris: the clocks went forward",
    )


@pytest.mark.parametrize(("heading", "settings"), [("hour", {"stamp": "end"}), ("hour_end", {})])
@pytest.mark.parametrize("change", ["02:00", "03:00"])
def test_an_hour_may_end_as_the_clocks_go_forward(change, heading, settings):
    content = table("2023-03-26 01:00", f"2023-03-26 {change}", "2023-03-26 04:00", heading=heading)
    assert hours(content, timezone="Europe/Paris", **settings) == [
        "2023-03-25T23",
        "2023-03-26T00",
        "2023-03-26T01",
    ]


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_the_hour_that_autumn_repeats_follows_the_order_of_the_rows(step):
    stamps = [f"2023-10-29 0{hour}:00" for hour in (1, 2, 2, 3)][::step]
    expected = ["2023-10-28T23", "2023-10-29T00", "2023-10-29T01", "2023-10-29T02"][::step]
    assert hours(table(*stamps), timezone="Europe/Paris") == expected


def test_a_repeated_hour_given_once_is_reported():
    readings = read(table("2023-10-29 01:00", "2023-10-29 02:00"), timezone="Europe/Paris")
    assert rows(readings) == [("2023-10-28T23", "A", 0)]
    assert "line 3: '2023-10-29 02:00' happened twice" in readings.problems[0]


@hypothesis.settings(max_examples=25)
@given(
    zone=st.sampled_from(["Europe/Paris", "Europe/London", "America/New_York", "Australia/Sydney"]),
    month=st.sampled_from([3, 10]),
    year=st.integers(2010, 2030),
)
def test_local_times_come_back_as_the_utc_hours_they_were(zone, month, year):
    moments = [datetime(year, month, 1, tzinfo=UTC) + timedelta(hours=n) for n in range(40 * 24)]
    content = table(*(f"{moment.astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M}" for moment in moments))
    assert hours(content, timezone=zone) == [f"{moment:%Y-%m-%dT%H}" for moment in moments]


@pytest.mark.parametrize(
    "stamp",
    [
        "2023-03-14T13:00:00.000Z",
        "2023-03-14 14:00+01:00",
        "2023-03-14T08:00-0500",
        "2023/03/14 13:00",
        "14/03/2023 13:00",
        "14.03.23 13h00",
        "3/14/2023 1:00 PM",
        "14-Mar-2023 13:00 UTC",
        "Tuesday, March 14, 2023 1 p.m.",
        "14 mars 2023 13h",
        "20230314T1300Z",
        "2023031413",
        "1678798800",
        "44999.541666667",
        "2023-03-14 12:59:59",
    ],
)
def test_spellings_of_one_hour(stamp):
    assert hours(table(stamp), timezone="UTC") == ["2023-03-14T13"]


@pytest.mark.parametrize(
    ("heading", "hour"),
    [
        ("hour_utc", "08"),
        ("Hour (GMT)", "08"),
        ("hour (UTC+1)", "07"),
        ("hour [GMT-05:00]", "13"),
        ("hour (UTC+0)", "08"),
        ("hour (UTC+5:30)", "02"),
        ("hour (CET)", "07"),
        ("hour_mez", "07"),
        ("hour (Europe/Paris)", "06"),
    ],
)
def test_a_zone_in_the_heading(heading, hour):
    content = table("2023-07-01 08:00", heading=heading)
    assert hours(content) == hours(content, timezone="America/Lima") == [f"2023-07-01T{hour}"]


@pytest.mark.parametrize(
    ("content", "message", "settings", "hour"),
    [
        (table("2023-07-01 08:00"), "line 2: .*--timezone", {"timezone": "Europe/Paris"}, "2023-07-01T06"),
        (
            table("2023-07-01 08:00", heading="hour (CST)"),
            "several zones",
            {"timezone": "Asia/Shanghai"},
            "2023-07-01T00",
        ),
        (table("01/02/2023 08:00Z"), "line 2: .*--dates", {"dates": "day-first"}, "2023-02-01T08"),
        (table("01/02/2023 08:00Z"), "line 2: .*--dates", {"dates": "month-first"}, "2023-01-02T08"),
        (table("2023-07-01 08:00Z", heading="time"), "line 1: .*--stamp", {"stamp": "end"}, "2023-07-01T07"),
    ],
)
def test_a_doubt_names_the_setting_that_settles_it(content, message, settings, hour):
    with pytest.raises(InputError, match=message):
        read(content)
    assert hours(content, **settings) == [hour]


def test_one_date_shows_the_order_of_all():
    assert hours(table("01/02/2023 08:00Z", "13/02/2023 08:00Z")) == ["2023-02-01T08", "2023-02-13T08"]
    with pytest.raises(InputError, match="--dates"):
        read(table("02/13/2023 08:00Z", "13/02/2023 08:00Z"))


def test_a_day_and_an_hour_in_two_columns():
    content = "date,hour,station,no2\n2023-03-01 00:00:00,8.0,A,1\n2023-03-01,,A,2\n2023-03-01,09:00,A,3\n"
    readings = read(content, timezone="UTC")
    assert rows(readings) == [("2023-03-01T08", "A", 1), ("2023-03-01T09", "A", 3)]
    assert readings.problems == ("t.csv: line 3: '2023-03-01 ?' is not a date and time",)


def test_quarter_hours_are_averaged_for_no2_and_refused_for_counts():
    quarters = table(*(f"2023-03-01T{clock}Z" for clock in ("08:15", "08:30", "08:45", "09:00")))
    assert rows(read(quarters, stamp="end")) == [("2023-03-01T08", "A", 1.5)]
    with pytest.raises(InputError, match="sum the counts by hour"):
        read(quarters.replace("station;no2", "counter;flow"))


def test_cet_follows_a_setting_that_it_can_stand_for_and_says_so():
    readings = read(table("2023-07-01 08:00", heading="hour (CET)"), timezone="Europe/Vienna")
    assert rows(readings)[0][0] == "2023-07-01T06" and "with any summer time" in readings.problems[0]


@pytest.mark.parametrize("stamp", [None, "start", "end"])
def test_a_heading_that_says_start_or_end_outranks_the_folders_setting(stamp):
    both = "start;end;station;no2\n2023-07-01T08:00Z;2023-07-01T09:00Z;A;1"
    for content in (
        both,
        table("2023-07-01T08:00Z", heading="start"),
        table("2023-07-01T09:00Z", heading="end"),
    ):
        assert hours(content, stamp=stamp) == ["2023-07-01T08"]


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize("ends", [(2, 3, 3, 4), (2, 2, 3, 4)], ids=["start plus one", "instants"])
def test_autumns_night_is_whole_however_its_ends_are_written(ends, step):
    content = table(*[f"2023-10-29 0{hour}:00" for hour in ends][::step], heading="end")
    expected = ["2023-10-28T23", "2023-10-29T00", "2023-10-29T01", "2023-10-29T02"]
    assert hours(content, timezone="Europe/Paris") == expected[::step]


@pytest.mark.parametrize(
    ("zone", "hour"), [("Asia/Kolkata", "04"), ("Asia/Kathmandu", "04"), ("America/St_Johns", "13")]
)
def test_an_hour_that_straddles_two_of_utc_goes_to_the_one_it_starts_in(zone, hour):
    starts, ends = table("2023-02-13 10:00"), table("2023-02-13 11:00", heading="end")
    counts = ends.replace("station;no2", "counter;flow")
    assert [hours(content, timezone=zone) for content in (starts, ends, counts)] == [
        [f"2023-02-13T{hour}"]
    ] * 3


def test_a_short_year_that_seems_to_come_first_is_asked_about():
    content = table("23-05-20 08:00Z", "23-05-21 08:00Z")
    with pytest.raises(InputError, match="year-first"):
        read(content)
    assert hours(content, dates="year-first") == ["2023-05-20T08", "2023-05-21T08"]
    assert "year-first" in read(table("23-05-20 08:00Z")).problems[0]
    assert read(table("20-05-23 08:00Z", "21-05-23 08:00Z")).problems == ()


@pytest.mark.parametrize(
    "content",
    [
        "year,month,day,hour,station,no2\n2023,5,6,7,A,1",
        "Year,Month,Day,Hour,Minute,station,no2\n2023.0,05,06,07,0,A,1",
        "hour,station,no2\n\"'2023-05-06 07:00'\",A,1",
        "day,start,end,station,no2\n2023-05-06,07:00,08:00,A,1",
    ],
)
def test_a_time_in_several_columns_or_in_quotes(content):
    assert hours(content, timezone="UTC") == ["2023-05-06T07"]


def test_long_periods_among_hours_are_reported_but_the_nights_of_a_change_are_not():
    periods = [
        ("03-26 01:00", "03-26 03:00"),
        ("05-01 00:00", "05-02 00:00"),
        ("05-03 08:00", "05-03 10:00"),
        ("10-29 01:00", "10-29 02:00"),
    ]
    content = "start,end,station,no2\n" + "".join(f"2023-{a},2023-{b},A,1\n" for a, b in periods)
    readings = read(content, timezone="Europe/Paris")
    assert [row[0] for row in rows(readings)] == ["2023-03-26T00", "2023-10-28T23"]
    assert [problem.split(": ")[1] for problem in readings.problems] == ["line 3", "line 4"]


def test_each_station_has_its_own_step():
    hourly = [f"2023-03-0{day}T{hour:02}:00Z,H,5\n" for day in range(1, 5) for hour in range(24)]
    quarters = [f"2023-03-01T08:{minute:02}Z,Q,{minute}\n" for minute in (0, 15, 30, 45)]
    daily = [f"2023-03-0{day}T00:00Z,D,9\n" for day in range(1, 5)]
    readings = read("".join(["hour,station,no2\n", *hourly, *quarters, *daily]))
    assert [row for row in rows(readings) if row[1] != "H"] == [("2023-03-01T08", "Q", 22.5)]
    assert len(readings.problems) == 4 and "one value a day" in readings.problems[0]
