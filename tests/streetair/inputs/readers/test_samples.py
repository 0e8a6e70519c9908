import pytest

from streetair.core.config import FileSettings
from streetair.core.pollutants import NO2
from streetair.errors import InputError
from streetair.inputs.readers.samples import read_samples

HEADINGS, GOOD = "site,lat,lon,start,end,no2\n", "A,0.5,15,2024-02-01,2024-02-28,19.125\n"


@pytest.fixture
def read(tmp_path):
    def run(content, **settings):
        (path := tmp_path / "tubes.csv").write_text(content)
        return read_samples(path, FileSettings(**settings), NO2)

    return run


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (HEADINGS + GOOD, {}),
        (
            "Tubes\nTube;Latitude;Longitude;Date on;Date off;NO₂ (ppb)\nA;0,5;15;01/02/2024;28/02/2024 10:00;10\n",
            {},
        ),
        (
            "id,easting,northing,from,to,no2\nA,500000,55265.04,1 Feb 2024,28 Feb 2024,10\n",
            {"crs": "EPSG:32633", "unit": "ppb"},
        ),
        ("site,lat,lon,Von,Bis,Wert\n" + GOOD, {"columns": {"start": "Von", "end": "Bis", "no2": "Wert"}}),
    ],
)
def test_ways_of_writing_one_sample(read, content, settings):
    samples, problems = read(content, **settings)
    assert (samples.site.tolist(), str(samples.days), problems) == (["A"], "2024-02-01/2024-02-28", [])
    assert (*samples.lonlat[0], *samples.value) == pytest.approx((15, 0.5, 19.125), abs=1e-6)


@pytest.mark.parametrize(
    ("row", "why"),
    [
        ("B,0.5,15,2024-03-01,2024-02-28,20", "ends before it starts"),
        ("B,,15,2024-02-01,2024-02-28,20", "no position"),
        ("B,0.5,15,2024-02-01,soon,20", "'soon' is not a date"),
        ("B,0.5,15,2024-02-01,2024-02-28,lost", "'lost' is not a number"),
        (",0.5,15,2024-02-01,2024-02-28,20", "no id"),
    ],
)
def test_a_bad_row_is_reported_and_the_rest_is_read(read, row, why):
    samples, [problem] = read(f"{HEADINGS}{GOOD}{row}\n")
    assert len(samples) == 1 and "line 3: " in problem and why in problem


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("site,lat,lon,start,no2\nA,1,1,2024-02-01,2", "no column 'end'"),
        (HEADINGS.replace("no2", "nox") + GOOD, "NOX"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused(read, content, words):
    with pytest.raises(InputError, match=rf"tubes\.csv: .*{words}"):
        read(content)
