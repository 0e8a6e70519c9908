"""Columns that only look like a flag, a unit, a pollutant or a time; and those that are one in disguise."""

import pytest

from streetair.errors import InputError
from tests.streetair.inputs.readers.tables import read, rows, zipped

SIX, SEVEN = "2023-05-09T06:00Z", "2023-05-09T07:00Z"
BOTH = [("2023-05-09T06", "K", 12), ("2023-05-09T07", "K", 16)]


def with_column(heading, first, second, time="hour", **settings):
    return read(f"{time},station,no2,{heading}\n{SIX},K,12,{first}\n{SEVEN},K,16,{second}", **settings)


@pytest.mark.parametrize(
    "column",
    [
        ("air_quality", "good", "bad"),
        ("battery_status", "ok", "fault"),
        ("valid_minutes", "60", "0"),
        ("height_unit", "m", "m"),
        ("unit_id", "7", "7"),
        ("main_pollutant", "PM10", "NO2"),
        ("analyser", "NOx", "NOx"),
        ("component", "roof", "roof"),
        ("pollutant_id", "8", "7"),
        ("outlier", "false", "true"),
    ],
)
def test_a_column_in_doubt_changes_no_number_and_is_named(column):
    readings = with_column(*column)
    assert rows(readings) == BOTH
    assert repr(column[0]) in readings.problems[0]


@pytest.mark.parametrize(
    "column", [("isValid", "true", "false"), ("QualityFlag", "ok", "bad"), ("no2Valid", "1", "0")]
)
def test_a_flag_is_known_in_camel_case(column):
    assert rows(with_column(*column)) == BOTH[:1]


@pytest.mark.parametrize("time", ["hour", "time"])
@pytest.mark.parametrize("heading", ["start", "start_date", "end_date"])
@pytest.mark.parametrize("day", ["2031-01-01", "2031-01-01 00:00"])
def test_a_stations_opening_or_closing_day_is_not_the_clock(time, heading, day):
    assert rows(with_column(heading, day, day, time, stamp="start")) == BOTH


def test_a_period_in_minutes_is_not_a_minimum():
    assert rows(with_column("averaging_period", "60 min", "60 min")) == BOTH


@pytest.mark.parametrize(
    "text",
    [
        "hour,station,parameter,value\n{0},K,NO2 (ppb),8\n{0},K,O3 (ppb),30",
        "hour,station,parameter,value,unit,no2_mean\n{0},K,NO2,8,ppb,3",
        "hour,station,no2,co,unit\n{0},K,8,300,ppb",
        "hour,station,no2,unit\n{0},K,15.3,Âµg/mÂ³",
        "hour,station,Kind,no2\n{0},K,NO2,15.3\n{0},K,NOX,40",
        "hour,K_ppb,L_ppb\n{0},8,",
        "# NO2 in ppb\nhour,K\n{0},8",
    ],
)
def test_the_value_and_its_unit_are_found_wherever_they_stand(text):
    assert rows(read(text.format(SIX))) == [("2023-05-09T06", "K", 15.3)]


@pytest.mark.parametrize("title", ["Unit: ppb", "# All values in ppb"])
def test_a_unit_in_a_title_is_pointed_out(title):
    assert 'unit = "ppb"' in read(f"{title}\nhour,station,no2\n{SIX},K,8").problems[0]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("date,hour", "2023-05-09,06:00-07:00"),
        ("date,time", "2023-05-09,6-7"),
        ("time", "2023-05-09 06:00 - 07:00"),
        ("date,hour", "20230509,0600"),
        ("year,month,day,hour", "23,05,09,6"),
        ("start_date,start_time,end_date,end_time", "2023-05-09,06:00,2023-05-09,07:00"),
        ("date,hour,start", "2023-05-09,7,2023-05-09 06:00"),
        ("start,hour_utc", "2023-05-09 08:00,2023-05-09 06:00"),
        ("end", "2023-05-09 06:59"),
        ("hour (UTC+2 ending)", "2023-05-09 09:00"),
        ("hour (+02:00)", "2023-05-09 08:00"),
        ("hour", "2023-05-09 01:00-05:00"),
        ("hour", "2023-05-09 06:00-00:00"),
    ],
)
def test_one_hour_in_many_spellings(headings, cells):
    assert rows(read(f"{headings},station,no2\n{cells},K,12", timezone="UTC")) == BOTH[:1]


def test_an_offset_is_not_taken_for_the_end_of_a_range():
    assert rows(read("hour,station,no2\n2023-05-09 04:00-05:00,K,12")) == [("2023-05-09T09", "K", 12)]


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (["06:00-06:59", "07:00-07:59"], [("04", 1), ("05", 2)]),
        (["06:00-06:15", "06:15-06:30"], [("04", 1.5)]),
        (["04:00-05:00", "05:00-05:00"], [("09", 1), ("10", 2)]),
        (["01:00-03:00", "03:00-04:00", "04:00-05:00"], [("00", 1), ("01", 2), ("02", 3)]),
    ],
)
def test_ranges_of_an_hour_or_less_on_the_day_that_the_clocks_go_forward(times, expected):
    lines = (f"2023-03-26,{time},K,{value}" for value, time in enumerate(times, 1))
    readings = read("\n".join(["date,hour,station,no2", *lines]), timezone="Europe/Rome")
    assert [(hour[-2:], value) for hour, _, value in rows(readings)] == expected


def test_ranges_of_two_hours_are_refused():
    with pytest.raises(InputError, match="longer than an hour"):
        read(
            "date,hour,K,L\n2023-05-09,06-08,1,1\n2023-05-09,08-10,2,2\n2023-05-09,10-12,3,3", timezone="UTC"
        )


def test_offsets_that_change_in_autumn_are_not_ranges():
    lines = (f"2023-11-05 {time},K,1" for time in ("01:00-04:00", "01:00-05:00", "02:00-05:00"))
    assert [row[0][-2:] for row in rows(read("\n".join(["hour,station,no2", *lines])))] == ["05", "06", "07"]


def test_a_declared_column_of_values_comes_before_one_named_no2():
    assert rows(read(f"hour,station,no2,Wert\n{SIX},K,1,12", columns={"value": "Wert"})) == BOTH[:1]


def test_a_heading_with_winter_and_summer_time_needs_its_zone():
    text = "hour (CET/CEST),station,no2\n2023-01-09 08:00,K,12"
    assert rows(read(text, timezone="Europe/Rome")) == [("2023-01-09T07", "K", 12)]
    with pytest.raises(InputError, match="set timezone"):
        read(text, timezone="UTC")


@pytest.mark.parametrize(("headings", "cells"), [("hour (AEDT)", ""), ("hour,timezone", ",CEST")])
def test_a_zone_that_is_not_read_is_pointed_out(headings, cells):
    readings = read(f"{headings},station,no2\n2023-05-09 06:00{cells},K,12", timezone="UTC")
    assert "timezone" in readings.problems[0]


def test_every_station_with_a_column_is_read_and_nothing_else():
    readings = read(f"Unnamed: 0,hour,Max Born Platz,Flag Lane,Quay,Quay max,humidity\n0,{SIX},1,2,3,4,80")
    assert [row[1:] for row in rows(readings)] == [("Flag Lane", 2), ("Max Born Platz", 1), ("Quay", 3)]


def test_a_frames_unnamed_index_is_the_time():
    assert rows(read(f",K,L\n{SIX},12,\n{SEVEN},16,", stamp="start")) == BOTH


@pytest.mark.parametrize(
    ("name", "title"),
    [("temperature.csv", ""), ("co_2023.csv", ""), ("o3.zip/a.csv", ""), ("a.csv", "# Ozone\n")],
)
def test_stations_columns_of_something_else_are_refused(name, title):
    with pytest.raises(InputError, match="is not NO2"):
        read(f"{title}hour,K,L\n{SIX},1,2", name, "no2")


@pytest.mark.parametrize("headings", ["no2_raw,no2_corrected", "humidity,pressure", "01:00,02:00"])
def test_columns_that_are_no_stations_are_refused(headings):
    with pytest.raises(InputError, match="unknown column"):
        read(f"hour,{headings}\n{SIX},1,2", expect="no2")


@pytest.mark.parametrize(
    ("heading", "quantity"), [("sensor_index", "no2"), ("id", "no2"), ("city", "temperature")]
)
def test_a_column_that_may_hold_several_stations_is_pointed_out(heading, quantity):
    readings = read(f"hour,{heading},{quantity}\n{SIX},1,12\n{SEVEN},2,16", station="K")
    assert f"{heading!r} may name several stations" in readings.problems[0]


def test_an_overlap_within_a_zip_is_pointed_out():
    files = {"a.csv": f"hour,no2\n{SIX},5", "b.csv": f"hour,no2\n{SIX},12"}
    assert "twice" in read(zipped(files), "all.zip", station="K").problems[0]


def test_a_table_like_openairs_keeps_its_own_flag_and_station():
    text = f"date,site,code,nox,no2,valid\n{SIX},K,Q,20,12,1\n{SEVEN},K,Q,20,16,0"
    assert rows(read(text, stamp="start")) == BOTH[:1]
    assert rows(read(f"date,station,site,code,nox,no2\n{SIX},K,Quay,Q,20,12", stamp="start")) == BOTH[:1]


def test_a_providers_table_does_not_lose_a_plain_column_in_silence():
    assert "'temperature' is not used" in read(f"time,temperature,wspd\n{SIX},5,18").problems[0]


def test_other_flags_of_a_spanish_table_are_pointed_out_and_can_count():
    text = "estacion;magnitud;ano;mes;dia;h01;v01;h02;v02\n3;8;2023;5;9;12;T;16;V"
    assert "flagged T" in read(text).problems[0]
    assert [row[2] for row in rows(read(text, valid=("V", "T")))] == [12, 16]


def test_london_airs_own_word_for_fine_particles():
    text = "Site,Species,ReadingDateTime,Value,Units\nK,FINE,09/05/2023 06:00,12,ug m-3"
    assert rows(read(text, expect="pm25")) == BOTH[:1]


def test_a_luchtmeetnet_reply_saved_as_a_table():
    assert rows(read(f"station_number,value,timestamp_measured,formula\nK,12,{SEVEN},NO2")) == BOTH[:1]
