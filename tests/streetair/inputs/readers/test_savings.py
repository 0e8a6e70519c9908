"""Any ordinary saving of a table gives the same result as the clean one."""

import gzip
import re
from datetime import datetime

import pytest

from streetair.errors import InputError
from tests.streetair.inputs.readers import tables
from tests.streetair.inputs.readers.tables import read, rows, workbook

CLEAN = "hour,station,no2\n2023-03-01T08:00Z,Opéra,41.5\n2023-03-01T09:00Z,Opéra,\n2023-03-01T09:00Z,B,-0.6\n"
EXPECTED = [("2023-03-01T08", "Opéra", 41.5), ("2023-03-01T09", "B", -0.6)]

SAVINGS = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "semicolons": lambda text: text.replace(",", ";"),
    "excel's separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', text),
    "spaces": lambda text: text.replace(",", " ,\xa0"),
    "title": lambda text: "Mesures de mars\nSource: the city, 2023\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "empty first column": lambda text: "".join(f",{line}\n" for line in text.splitlines()),
    "empty last column": lambda text: text.replace("\n", ",\n"),
    "twice, joined": lambda text: text + text,
    "xlsx": lambda text: workbook([line.split(",") for line in text.splitlines()]),
}


@pytest.mark.parametrize("save", SAVINGS.values(), ids=SAVINGS)
def test_a_plain_table(save):
    readings = read(save(CLEAN))
    assert (rows(readings), readings.problems) == (EXPECTED, ())


@pytest.mark.parametrize("saving", [name for name in SAVINGS if name != "twice, joined"])
@pytest.mark.parametrize(
    "content",
    [
        tables.airparif(["A:NO2", "B:NO2"], "2023-01-01 01:00:00Z,12.5,3").replace("\r", ""),
        tables.e2(tables.e2_row("2025/01/01 08:00:00", "13.5")).replace(";", ","),
        tables.OPEN_METEO_EXPORT,
        tables.METEOSTAT,
    ],
    ids=["airparif", "e2", "open-meteo", "meteostat"],
)
def test_a_providers_table(content, saving):
    assert rows(read(SAVINGS[saving](content))) == rows(read(content)) != []


@pytest.mark.parametrize(
    "headings", ["HOUR,Station,NO₂", "Start time,Site,NO2 (µg/m³)", "hour,station,no2_ugm3"]
)
def test_spellings_of_the_headings(headings):
    assert rows(read(CLEAN.replace("hour,station,no2", headings))) == EXPECTED


@pytest.mark.parametrize("missing", ["n/d", "NA", "NaN", "-", "-999", "-9999.0", "#N/A", "null"])
def test_spellings_of_no_value(missing):
    readings = read(CLEAN.replace("Opéra,\n", f"Opéra,{missing}\n"))
    assert (rows(readings), readings.problems) == (EXPECTED, ())


@pytest.mark.parametrize("number", ["+41.50", "4.15E+01", "'41.5", "４１．５"])
def test_spellings_of_a_number(number):
    assert rows(read(CLEAN.replace("41.5", number).replace("-0.6", "−.6"))) == EXPECTED


def test_typed_cells_of_a_workbook():
    moment = datetime.fromisoformat("2023-03-01T08:00")
    content = workbook(
        [["Notes"]], [["hour", "counter", "flow"], [moment, 376, 1.234], [moment, 377.0, 1234]]
    )
    assert [row[:3] for row in rows(read(content, timezone="UTC"))] == [
        ("2023-03-01T08", "376", 1.234),
        ("2023-03-01T08", "377", 1234),
    ]


def test_an_id_saved_as_a_decimal_is_the_same_id():
    assert rows(read("hour,counter,flow\n2023-03-01T08:00Z,376.0,5\n"))[0][1] == "376"
    assert rows(read(tables.SYNOP.replace("07149", "7149.0"))) == rows(read(tables.SYNOP))


def test_a_code_page_is_guessed_aloud_and_can_be_set():
    guessed = read(CLEAN.encode("cp1252"))
    assert rows(guessed) == EXPECTED
    assert guessed.problems == (
        "t.csv: not UTF-8, so read as cp1252; if 'Opéra' is misspelt, set encoding (--encoding)",
    )
    named = read(CLEAN.replace("Opéra", "Опера").encode("cp1251"), encoding="cp1251")
    assert (named.ids[0], named.problems) == ("Опера", ())


def test_a_code_page_that_touches_no_id_needs_no_warning():
    readings = read(tables.e2(tables.e2_row("2025/01/01 08:00:00", "13.5")).encode("cp1252"))
    assert (rows(readings), readings.problems) == ([("2025-01-01T08", "FR04004", 13.5)], ())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_one_stray_byte_does_not_garble_the_rest(encoding):
    assert rows(read(CLEAN.encode(encoding) + b"# r\xe9vis\xe9\n")) == EXPECTED


@pytest.mark.parametrize(
    ("content", "settings", "expected"),
    [
        ("hour,station,NO2 (ppb)\n{},A,10", {}, (19.125,)),
        ("hour,station,NO2 （ppb）\n{},A,10", {}, (19.125,)),
        ("hour,station,no2_ppb\n{},A,10", {}, (19.125,)),
        ("hour,station,no2\n,,ppb\n{},A,10", {}, (19.125,)),
        ("hour,station,no2\n{},A,10", {"unit": "ppb"}, (19.125,)),
        ("hour,station,no2 [mg/m3]\n{},A,0.04", {"unit": "ppb"}, (40,)),
        ("hour,temperature (°F),wind_speed (km/h)\n{},50,36", {}, (10, 10, None)),
        ("hour,temperature (K),wind speed (kn)\n{},283.15,10", {}, (10, 5.144, None)),
        ("hour,temperature,wind_speed\n{},10,36", {"unit": "km/h"}, (10, 10, None)),
        ("hour,counter,flow,speed (mph)\n{},A,100,10", {}, (100, 16.093, None)),
    ],
)
def test_units(content, settings, expected):
    assert rows(read(content.format("2023-03-01T08:00Z"), **settings))[0][2:] == expected


@pytest.mark.parametrize(
    ("flow", "occupancy", "settings", "expected"),
    [
        ("1,234", "5.5", {}, 1234),
        ("1.234", "5,5", {}, 1234),
        ("1,234", "5,5", {}, 1.234),
        ("1\u202f234", "", {}, 1234),
        ("1.234,5", "", {}, 1234.5),
        ("1,234", "", {"decimal": "."}, 1234),
        ("1,234", "", {"decimal": ","}, 1.234),
    ],
)
def test_thousands_are_told_from_decimals(flow, occupancy, settings, expected):
    content = f"hour;counter;flow;occupancy\n2023-03-01T08:00Z;A;{flow};{occupancy}\n"
    assert rows(read(content, **settings))[0][2] == expected


def test_a_mark_that_nothing_settles_names_the_setting():
    with pytest.raises(InputError, match=r"line 2: '1,234' .*--decimal"):
        read("hour;counter;flow\n2023-03-01T08:00Z;A;1,234\n")
