import gzip
import json
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streetair.core import limits
from streetair.errors import InputError
from streetair.inputs.readers import read_file
from streetair.inputs.readers.units import RANGES
from tests.streetair.inputs.readers import providers, tables
from tests.streetair.inputs.readers.damage import damaged_bytes, damaged_json
from tests.streetair.inputs.readers.tables import read, rows, workbook, zipped

HEADINGS = "hour,station,no2\n"
GOOD = [f"2023-03-01T{hour:02}:00Z,A,{hour}\n" for hour in range(20)]


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ("2023-03-02T00:00Z,A,about 5", "'about 5' is not a number"),
        ("2023-03-02T00:00Z,A,1e999", "'1e999' is not a number"),
        ("2023-03-02T00:00Z,A,4\x001", r"'4\x001' is not a number"),
        ("2023-03-02T00:00Z,A,99999", "'99999' is not a possible no2; check its unit"),
        ("2023-02-30T00:00Z,A,5", "'2023-02-30T00:00Z' is not a date and time"),
        ("2023-03-02T00:00,A,5", "'2023-03-02T00:00' has no time zone, unlike the other rows"),
        ("2023-03-02T00:20Z,A,5", "its time is not on the hour, unlike the others"),
        ("2023-03-02T00:00Z,,5", "it names no station or counter"),
        ("2023-03-02T00:00Z,\x1b[32mA,5", "its id is too long, or holds a control character"),
        (f"2023-03-02T00:00Z,{'A' * 101},5", "its id is too long, or holds a control character"),
        ("2023-03-02T00:00Z,A,5,5", "4 cells under 3 headings"),
        ('"2023-03-02T00:00Z,A,5', "1 cells under 3 headings"),
        ("2023-03-01T05:00Z,A,77", "line 9 gives another value for the same time, and is the one kept"),
    ],
)
def test_a_bad_row_is_reported_by_its_line_and_the_rest_is_read(line, why):
    readings = read("".join([HEADINGS, *GOOD[:2], "\n", f"{line}\n", *GOOD[2:]]))
    assert rows(readings) == [(f"2023-03-01T{hour:02}", "A", hour) for hour in range(20)]
    assert readings.problems == (f"t.csv: line 5: {why}",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text table"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (gzip.compress(HEADINGS.encode())[:-9], "broken gzip"),
        ('{"hourly": ', "broken JSON"),
        ('{"hourly": ' + "9" * 5000 + "}", "broken JSON"),
        ('{"error": true}', "not from OpenAQ v3, Open-Meteo,"),
        ("hour,station,azote\n" + GOOD[0], "line 1: unknown column 'azote'"),
        ("hour,no2\n2023-03-01T08:00Z,1", "line 1: no column 'station'"),
        ("hour,station,no2,NO2\n" + GOOD[0], "line 1: two columns are named no2"),
        ("hour,temperature,wind_sped\n2023-03-01T08:00Z,1,2", "'wind_sped'; rename it wind_speed"),
        ("hour,temperature,speed\n2023-03-01T08:00Z,1,2", "'speed'; rename it wind_speed"),
        ("hour,station,no2 (km/h)\n" + GOOD[0], "line 2: 'km/h' is not a unit of no2"),
        (HEADINGS + "soon,A,1", "no row is usable; line 2"),
        (workbook([[1, 2], [3, 4]], [[1, 2], [3, 4]]), "both hold tables"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_a_file_that_cannot_be_used_gets_one_line(content, message):
    with pytest.raises(InputError, match=rf"^t\.csv: .*{message}") as refusal:
        read(content)
    assert "\n" not in str(refusal.value)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv: No such file"):
        read_file(tmp_path / "gone.csv")


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.TABLE_BYTES + 1)
    with pytest.raises(InputError, match=r"big\.csv: over 128 MB"):
        read_file(tmp_path / "big.csv")


@pytest.mark.parametrize(
    ("first", "megabyte", "count", "message"),
    [
        (HEADINGS, "0" * limits.MB, 10_000, "over 128 MB"),
        (HEADINGS, "a\n" * (limits.MB // 2), 20, "4,000,000 lines"),
        (HEADINGS, "," * limits.MB, 50, "40,000,000 cells"),
        ("hour,station,no2" + ",x" * 100_000 + "\n", "a\n" * 1000, 10, "40,000,000 cells"),
    ],
    ids=["bytes", "lines", "cells", "padding"],
)
def test_a_small_gzip_of_a_huge_table_is_refused_quickly(first, megabyte, count, message):
    content = gzip.compress(first.encode()) + gzip.compress(megabyte.encode()) * count
    start = time.process_time()
    with pytest.raises(InputError, match=message):
        read(content)
    assert time.process_time() - start < 5


@pytest.mark.parametrize("limit", ["TABLE_BYTES", "TABLE_LINES", "TABLE_CELLS"])
def test_a_workbook_is_measured_unpacked(monkeypatch, limit):
    content = workbook([["hour", "station", "no2"]] + [["2023-03-01T08:00Z", "A", 1]] * 1000)
    monkeypatch.setattr(limits, limit, len(content) + 1 if limit == "TABLE_BYTES" else 500)
    with pytest.raises(InputError, match="split it"):
        read(content)


TEXTS = [
    HEADINGS + "".join(GOOD[:4]),
    "date;hour;counter;flow;speed\n29/10/2023;2;A;1 234;5,5\n29/10/2023;2;A;7;\n",
    tables.airparif(["A:NO2", "B:NO2"], "2023-01-01 01:00:00Z,12.5,3"),
    tables.old_airparif("01/03/2019;24;30;5"),
    tables.e2(tables.e2_row("2025/01/01 08:00:00", "13.5"), quote='"'),
    tables.OPEN_METEO_EXPORT,
    tables.METEOSTAT,
    tables.SYNOP,
    tables.PARIS_EXPORT,
    *(content for content, _ in providers.TABLES.values()),
]
REPLIES = [
    tables.OPEN_METEO_REPLY,
    tables.PARIS_RESULTS,
    providers.LUCHTMEETNET_REPLY,
    providers.UBA_REPLY,
    tables.openaq(("2023-03-01T05:00Z", "2023-03-01T06:00Z", 1)),
]


def assert_sound_or_refused(content):
    try:
        readings = read(content, timezone="Europe/Paris", station="A")
    except InputError as error:
        assert str(error).startswith("t.csv: ")
        return
    keys = [row[:2] for row in rows(readings)]
    assert keys == sorted(set(keys))
    assert np.isfinite(readings.values).any(axis=1).all()
    assert not (np.abs(readings.values) > max(high for _, high in RANGES.values())).any()
    assert ((readings.hours >= np.datetime64("1969")) & (readings.hours < np.datetime64("2202"))).all()


@settings(max_examples=900)
@given(st.sampled_from([text.encode() for text in TEXTS]).flatmap(damaged_bytes))
def test_a_damaged_table_is_read_soundly_or_refused(content):
    assert_sound_or_refused(content)


@given(
    st.sampled_from(
        [
            gzip.compress(TEXTS[0].encode(), mtime=0),
            workbook([["hour", "no2"], [45000, 1]]),
            zipped({"a.csv": TEXTS[0]}),
            providers.eea_parquet(),
        ]
    ).flatmap(damaged_bytes)
)
def test_a_damaged_archive_is_read_soundly_or_refused(content):
    assert_sound_or_refused(content)


@settings(max_examples=300)
@given(st.sampled_from(REPLIES).flatmap(damaged_json))
def test_a_damaged_reply_is_read_soundly_or_refused(document):
    assert_sound_or_refused(json.dumps(document))
