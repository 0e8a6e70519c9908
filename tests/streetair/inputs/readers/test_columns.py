"""Columns beyond the usual three: each is used, or gets a warning, and a user can say which is which."""

import shlex
import tomllib
import tracemalloc

import msgspec
import pytest

from streetair.core.config import CityConfig
from streetair.errors import InputError, OtherPollutantError
from streetair.inputs.readers import read_bytes
from tests.streetair.inputs.readers.tables import read, rows, workbook


def table(headings, *lines):
    """Its rows are for consecutive hours."""
    return f"hour,{headings}\n" + "".join(f"2023-03-01T{n:02}:00Z,{line}\n" for n, line in enumerate(lines))


def values(readings):
    return [row[1:] for row in rows(readings)]


@pytest.mark.parametrize(
    ("headings", "line", "value", "warning"),
    [
        ("no2,NO2_Unit,pm10,PM10_Unit", "10,PPB,7,UG/M3", 19.125, None),
        ("co,co_unit,no2", "1,ppm,10", 10, None),
        ("co,unit,no2,unit", "1,ppm,10,ppb", 19.125, None),
        ("no2,o3,unit", "10,7,ppb", 19.125, None),
        ("no2,Birim", "10,ppb", 19.125, None),
        ("no2,Einheit", "10,Parts per billion", 19.125, None),
        ("co,unit,no2", "1,mg/m3,10", 10, "'unit' looks like a unit"),
        ("no2,co,units", "10,1,mg/m3", 10, "'units' looks like a unit"),
        ("nox,NO2 conc", "99,10", 10, None),
        ("NO2 AQI,Nitrogen dioxide (ppb)", "99,10", 19.125, None),
        ("no2", "0.02", 0.02, 'set unit = "ppm"'),
        ("no2 (ppm)", "10", 19.125, "they are read as ppb"),
    ],
)
def test_a_value_gets_its_own_unit_and_no_others(headings, line, value, warning):
    readings = read(table(f"station,{headings}", f"A,{line}"))
    assert values(readings) == [("A", value)]
    assert [warning in problem for problem in readings.problems] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("validity", "1", "-1"),
        ("Validité", "2.0", "-99.0"),
        ("is_valid", "true", "FALSE"),
        ("valid", "1", "0"),
        ("invalid", "0", "1"),
        ("QC flag", "ok", "Calibration"),
        ("no2_status", "Ratified", "suspect"),
        ("Durum", "valid", "invalid"),
    ],
)
def test_a_row_that_is_flagged_is_left_out_and_reported(heading, good, bad):
    readings = read(table(f"station,no2,{heading}", f"A,10,{good}", f"A,-5003,{bad}"))
    assert values(readings) == [("A", 10)] and len(readings.blank.hours) == 1
    assert [problem.split(": ")[1] for problem in readings.problems] == ["line 3"]


def test_a_flag_is_that_of_the_value_before_it():
    content = table("station,o3,flag,no2,flag", "A,1,invalid,10,ok", "A,1,ok,20,invalid")
    assert values(read(content)) == [("A", 10)]


def test_a_flag_that_could_mean_either_is_asked_about():
    content = table("station,no2,flag", "A,10,0", "A,20,1")
    assert "'flag' holds '0', '1'" in read(content).problems[0]
    assert values(read(content, valid=(0,))) == [("A", 10)]
    ignored = read(content, ignore=("Flag",))
    assert (len(ignored.hours), ignored.problems) == (2, ())


@pytest.mark.parametrize("headings", ["parameter,value", "Species,no2", "Stoff,no2", "Stoff,concentration"])
def test_rows_of_other_pollutants_are_passed_over_under_any_heading_and_spelling(headings):
    lines = [
        "A,NO2,1",
        "B,Nitrogen dioxide (air),2",
        "C,no₂,3",
        "D,NOX as NO2,4",
        "E,NO,5",
        "F,NO2 voltage,6",
    ]
    readings = read(table(f"station,{headings}", *lines))
    assert values(readings) == [("A", 1), ("B", 2), ("C", 3)]
    assert len(readings.problems) == 1 and "'NO2 voltage'" in readings.problems[0]


def test_the_station_setting_never_merges_places():
    assert values(read(table("location,no2", "North,1", "South,2"), station="A")) == [
        ("North", 1),
        ("South", 2),
    ]
    assert values(read(table("location,no2", "North,1", "North,2"), station="A")) == [("A", 1), ("A", 2)]
    assert "'Ort' may name several" in read(table("Ort,no2", "Nord,1", "Süd,2"), station="A").problems[0]
    assert "'sensor' tells apart" in read(table("station,sensor,no2", "A,x,1", "A,y,2")).problems[0]


def test_weather_of_two_stations_needs_one_chosen():
    content = table("station,temperature,wind_direction", "Airport,5,WSW", "Hill,1,N")
    with pytest.raises(InputError, match=r"Airport, Hill.*--station"):
        read(content)
    assert values(read(content, station="Airport")) == [("", 5, None, 247.5)]


def test_a_wind_under_an_unknown_heading_is_not_lost_in_silence():
    assert "'Vent' is not used" in read(table("temperature,Vent", "5,3")).problems[0]


@pytest.mark.parametrize("headings", ["North,South", "NO2 North,NO2 South", "North (µg/m³),South (ug/m3)"])
def test_a_column_for_each_station(headings):
    assert values(read(table(headings, "1,2", ",3"))) == [("North", 1), ("South", 2), ("South", 3)]


@pytest.mark.parametrize("headings", ["min,max", "Nr,Wert", "lat,lon", "North"])
def test_other_columns_of_numbers_are_not_taken_for_stations(headings):
    with pytest.raises(InputError, match="line 1: "):
        read(table(headings, ",".join("1" for _ in headings.split(","))))


def test_stations_columns_are_not_read_as_no2_if_the_title_or_the_name_says_otherwise():
    content = table("North,South", "1,2")
    for arguments in ((f"Hourly PM10\n{content}",), (content, "ozone_2023.csv")):
        with pytest.raises(OtherPollutantError):
            read(*arguments)


def test_a_second_table_with_other_headings_is_not_read_under_the_firsts():
    content = (
        table("station,no2,o3", "A,1,2") + table("station,o3,no2", "B,3,4") + table("station,no2,o3", "C,5,6")
    )
    readings = read(content)
    assert (
        values(readings) == [("A", 1), ("C", 5)]
        and "line 3: a table with other headings" in readings.problems[0]
    )


def test_headings_alone_are_a_table_of_no_rows():
    assert rows(read(workbook([["hour", "station", "no2"]]))) == []


@pytest.mark.parametrize(
    "content",
    [
        'Informe\nFecha;"Punto ""A""";Valor\n2023-03-01T08:00Z;Sol;41,5\n2023-03-01T09:00Z;Sol;40\n',
        "Tag;Uhr;Nummer;Gehalt\n2023-03-01;08:00Z;Sol;41,5\n2023-03-01;09:00Z;Sol;40\n",
        "hour,station,nox,NO2 corrected\n2023-03-01T08:00Z,Sol,70,41.5\n2023-03-01T09:00Z,Sol,71,40\n",
    ],
)
def test_the_lines_that_a_refusal_prints_make_the_file_readable(content):
    with pytest.raises(InputError) as refusal:
        read(content, "town/no2/new [1].csv")
    _, *toml, _, flags = refusal.value.__notes__
    config = msgspec.convert(tomllib.loads("\n".join(['name = "a"', 'timezone = "UTC"', *toml])), CityConfig)
    settings = config.settings_for("no2/new [1].csv")
    assert values(read_bytes(content.encode(), "t.csv", settings)) == [("Sol", 41.5), ("Sol", 40)]
    assert dict(word.split("=") for word in shlex.split(flags)[1::2]) == settings.columns


def test_a_declaration_may_name_every_role_and_a_missing_column_is_pointed_out():
    content = "Fecha,Punto,Gas,Valor,Ud,Marca\n" + "".join(
        f"2023-03-01T0{n}:00Z,Sol,{rest}\n"
        for n, rest in enumerate(["NO2,10,ppb,T", "NO2,11,ppb,N", "O3,12,ppb,T"])
    )
    columns = {
        "end": "fecha",
        "station": "Punto",
        "pollutant": "Gas",
        "value": "Valor",
        "unit": "Ud",
        "validity": "Marca",
    }
    assert rows(read(content, columns=columns, valid=("T",))) == [("2023-02-28T23", "Sol", 19.125)]
    assert "no column 'Unidad'" in read(table("station,no2", "A,1"), columns={"unit": "Unidad"}).problems[0]
    with pytest.raises(InputError, match="cannot be declared as 'hora'"):
        read(content, columns={"hora": "Fecha"})


def test_a_row_costs_under_200_bytes_while_it_is_read():
    hours = [
        f"2023-{month:02}-{day:02}T{hour:02}:00Z"
        for month in (1, 2)
        for day in range(1, 22)
        for hour in range(24)
    ]
    lines = (
        f"{hour},DE{n:05},{(n * 7 + t) % 900 / 10 + 1}\n" for t, hour in enumerate(hours) for n in range(150)
    )
    content = "".join(["hour,station,no2\n", *lines]).encode()
    tracemalloc.start()
    try:
        count = len(read(content).hours)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert count == 150 * len(hours) and peak + len(content) < 200 * count


def test_a_file_of_bad_rows_has_a_bounded_report():
    readings = read(table("station,no2", "A,1") + "2023-03-02T00:00Z,A,x\n" * 30_000)
    assert len(readings.problems) == 10_001 and readings.problems[-1].endswith("19,999 more rows")
