import io
import json

import pytest

from streetair.errors import InputError, OtherPollutantError
from streetair.inputs.readers import read_bytes
from streetair.inputs.readers.plain_table import write_plain_table
from tests.streetair.inputs.readers import tables
from tests.streetair.inputs.readers.tables import airparif, e2, e2_row, old_airparif, openaq, read, rows


def test_airparif_yearly_keeps_no2_and_small_negatives():
    table = airparif(
        ["A:NO2", "A:NOX", "B_2:NO2"], "2023-01-01 01:00:00Z,12.5,99,", "2023-01-01 02:00:00Z,,99,-0.6"
    )
    readings = read(table)
    assert rows(readings) == [("2023-01-01T00", "A", 12.5), ("2023-01-01T01", "B_2", -0.6)]
    assert (readings.format, readings.credit, readings.problems) == (
        "Airparif yearly export",
        "Airparif (ODbL)",
        (),
    )


def test_airparif_header_ends_at_the_first_date_however_it_is_spelt():
    table = airparif(["A:NO2"], "Jan 1 2023 01:00,10", "Jan 1 2023 02:00,20", unit="ppb")
    assert rows(read(table)) == [("2023-01-01T00", "A", 19.125), ("2023-01-01T01", "A", 38.25)]


def test_airparif_reports_a_bad_first_row():
    readings = read(airparif(["A:NO2"], "soon,10", "2023-01-01 02:00:00Z,20"))
    assert readings.problems == ("t.csv: line 7: 'soon' is not a date and time",)


@pytest.mark.parametrize("extra", ["Export,Source: Airparif\n{}", "{}2023-03-01T09:00Z,FR:CO,\n"])
def test_a_colon_does_not_make_a_table_airparifs(extra):
    assert rows(read(extra.format("hour,station,no2\n2023-03-01T08:00Z,A,1\n"))) == [
        ("2023-03-01T08", "A", 1)
    ]


def test_old_airparif_takes_its_station_from_the_name_or_the_setting():
    table = old_airparif("01/03/2019;1;30;5", "01/03/2019;2;n/d;5")
    assert rows(read(table, "2019-EIFF3_auto.csv")) == [("2019-03-01T00", "EIFF3", 30)]
    assert rows(read(table, station="PA18")) == [("2019-03-01T00", "PA18", 30)]
    with pytest.raises(InputError, match="--station"):
        read(table)


def test_another_french_table_is_not_put_on_airparifs_clock():
    table = "date;heure;station;NO2\n14/03/2023;9;A;30\n14/03/2023;9;B;40\n"
    with pytest.raises(InputError, match="--timezone"):
        read(table, "PARIS.csv")
    readings = read(table, "PARIS.csv", timezone="Europe/Paris", stamp="start")
    assert rows(readings) == [("2023-03-14T08", "A", 30), ("2023-03-14T08", "B", 40)]


@pytest.mark.parametrize("quote", ["", '"'])
def test_e2_keeps_valid_no2_only(quote):
    start = "2025/01/01 08:00:00"
    table = e2(
        e2_row(start, "13.5"),
        e2_row(start, "2", pollutant="NO"),
        e2_row(start, "50", pollutant="NOX as NO2"),
        e2_row(start, "70", site="FR2", valid="-1"),
        e2_row(start, "70", site="FR3", valid="-99"),
        e2_row(start, "0.5", site="FR4", valid="3"),
        quote=quote,
    )
    assert rows(read(table)) == [("2025-01-01T08", "FR04004", 13.5), ("2025-01-01T08", "FR4", 0.5)]


def test_e2_overseas_rows_are_in_local_time():
    assert rows(read(e2(e2_row("2025/01/01 08:00:00", "9", zone="FR01ZAG01"))))[0][0] == "2025-01-01T12"


def test_openaq_averages_parts_of_an_hour_and_converts_ppm():
    periods = [
        ("2023-03-01T05:00Z", "2023-03-01T05:30Z", 0.01),
        ("2023-03-01T05:30Z", "2023-03-01T06:00Z", 0.03),
    ]
    assert rows(read(json.dumps(openaq(*periods, units="ppm")), station="A")) == [
        ("2023-03-01T05", "A", 38.25)
    ]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            tables.OPEN_METEO_EXPORT,
            [("2024-01-01T00", "", 7.5, 5, None), ("2024-01-01T01", "", None, 10, None)],
        ),
        (
            json.dumps(tables.OPEN_METEO_REPLY),
            [("2025-11-01T00", "", 9.5, 3, 360), ("2025-11-01T01", "", None, 0, None)],
        ),
        (tables.METEOSTAT, [("2022-01-01T00", "", 10.5, 2, 160), ("2022-01-01T01", "", 10, 0, None)]),
        (tables.SYNOP, [("2021-01-01T00", "", -1, 1.8, 270), ("2021-01-01T03", "", None, 0, None)]),
        (
            tables.PARIS_EXPORT,
            [("2025-10-25T23", "12", 900, None, 16.5), ("2025-10-26T01", "12", 700, None, None)],
        ),
        (json.dumps(tables.PARIS_RESULTS), [("2026-06-20T21", "12", 4800, None, None)]),
        (
            json.dumps({"total_count": 2, "results": tables.PARIS_RESULTS}),
            [("2026-06-20T21", "12", 4800, None, None)],
        ),
        ("hour,counter,flow,speed\n2023-03-01T08:00Z,T1,0,-1\n", [("2023-03-01T08", "T1", 0, None, None)]),
        (
            "hour,station,parameter,value,unit\n2023-03-01T08:00Z,A,no2,10,ppb\n2023-03-01T08:00Z,A,o3,7,ppb\n",
            [("2023-03-01T08", "A", 19.125)],
        ),
    ],
    ids=[
        "open-meteo",
        "open-meteo reply",
        "meteostat",
        "synop",
        "paris",
        "results",
        "reply",
        "counts",
        "long",
    ],
)
def test_a_format_gives_its_values_and_its_plain_table_reads_back(content, expected):
    readings = read(content)
    assert (rows(readings), readings.problems) == (expected, ())
    printed = io.StringIO()
    write_plain_table(readings, printed)
    assert rows(read(printed.getvalue())) == expected


def test_synop_with_several_stations_needs_one_chosen():
    table = tables.SYNOP + "07150;20210101000000;90;5;283.15\n"
    with pytest.raises(InputError, match=r"7149, 7150.*--station"):
        read(table)
    assert rows(read(table, station="07150")) == [("2021-01-01T00", "", 10, 5, 90)]


@pytest.mark.parametrize(
    "content",
    [
        airparif(["A:NOX"], "2023-01-01 01:00:00Z,12"),
        e2(e2_row("2025/01/01 08:00:00", "5", pollutant="NOX as NO2")),
        "hour,station,NOx\n2023-03-01T08:00Z,A,1\n",
        json.dumps(openaq(("2023-03-01T05:00Z", "2023-03-01T06:00Z", 1), name="nox")),
    ],
)
def test_nox_is_not_no2(content):
    with pytest.raises(OtherPollutantError, match=r"(?i)^t\.csv: .*NOX.*NO2"):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        e2(e2_row("2025/01/01 00:00:00", "5", kind="Moy. journalière")),
        "date,station,no2\n2023-03-01,A,1\n2023-03-01,B,2\n",
        "hour,station,no2\n" + "".join(f"2023-03-0{day}T00:00Z,A,1\n" for day in range(1, 6)),
        json.dumps(openaq(("2023-03-01T00:00Z", "2023-03-02T00:00Z", 1))),
    ],
)
def test_daily_means_are_not_hourly(content):
    with pytest.raises(InputError, match="daily means are not hourly"):
        read(content, station="A", timezone="UTC", stamp="start")


def test_a_file_of_another_kind_is_sent_to_its_folder():
    with pytest.raises(InputError, match=r"w\.csv: it holds weather, not no2"):
        read_bytes(tables.METEOSTAT.encode(), "w.csv", expect="no2")


def test_an_id_like_a_formula_is_printed_as_text_and_reads_back():
    printed = io.StringIO()
    write_plain_table(read("hour,station,no2\n2023-03-01T08:00Z,=A1,1\n"), printed)
    assert printed.getvalue() == "hour,station,no2\n2023-03-01T08:00:00Z,'=A1,1.0\n"
    assert rows(read(printed.getvalue())) == [("2023-03-01T08", "=A1", 1)]
