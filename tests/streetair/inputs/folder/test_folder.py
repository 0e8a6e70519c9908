import gzip
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given

from streetair.core.hours import parse_hour
from streetair.core.pollutants import DEFAULT_POLLUTANT
from streetair.errors import InputError
from streetair.inputs.folder.cache import cache_directory
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.replay import Replay
from tests.streetair.inputs.folder import frames
from tests.streetair.inputs.folder.towns import CONFIG, STATIONS, folder, write
from tests.streetair.inputs.readers.damage import damaged_bytes
from tests.streetair.inputs.readers.tables import rows, workbook

NO2 = "hour,station,no2\n2023-03-01T08:00Z,A,41\n"


def test_a_sound_folder(tmp_path):
    counters = "counter,name,lat,lon\n1,Quai,48.85,2.35\n2,Nowhere,,\n"
    files = {"traffic/counters.csv": counters, "traffic/typical.png": frames.encode(frames.draw())}
    city = CityFolder(folder(tmp_path, files)).city
    assert (city.name, city.graph.edge_count) == ("town", 5)
    assert (city.stations.names, city.stations.kinds) == (("Opéra", "B"), ("traffic", ""))
    assert city.stations.by_code() == {"a": 0, "fr01": 0, "b": 1}
    assert np.isnan(city.counter_xy).all(axis=1).tolist() == [False, True]
    assert city.typical.counts.argmax(axis=1).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    "files",
    [
        {"stations.csv": ("Our stations\n" + STATIONS.replace(",", ";").replace(".", ",")).encode("utf-16")},
        {
            "stations.csv": STATIONS.replace(
                "station,name,lat,lon", "Stations of 2023\nID,Name,Latitude,Longitude"
            )
        },
        {"stations.csv": STATIONS.replace("alias\n", "alias\n-,-,(°),deg,,\n") + "Checked in March\n"},
        {"stations.csv": STATIONS.replace("Opéra", "Opéra\0")},
        {"stations.csv": None, "stations.csv.gz": gzip.compress(STATIONS.encode())},
        {"stations.csv": None, "stations.xlsx": workbook([row.split(",") for row in STATIONS.splitlines()])},
    ],
)
def test_savings_of_the_stations(tmp_path, files):
    stations = CityFolder(folder(tmp_path, files)).stations
    assert (stations.ids, stations.names, stations.aliases) == (("A", "B"), ("Opéra", "B"), ("FR01", ""))
    assert stations.lonlat.tolist() == [[2.351, 48.851], [2.349, 48.849]]


def test_names_read_by_a_guessed_code_page_get_a_warning(tmp_path):
    warnings = []
    stations = CityFolder(
        folder(tmp_path, {"stations.csv": STATIONS.encode("cp1252")}), warnings.append
    ).stations
    assert stations.names[0] == "Opéra"
    assert "stations.csv: not UTF-8, so read as cp1252" in warnings[0]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"city.toml": None}, "city.toml: missing; create it"),
        ({"city.toml": 'name = "town"'}, "city.toml: .*timezone"),
        ({"city.toml": CONFIG + "timzone = 1"}, "city.toml: .*timzone"),
        ({"city.toml": CONFIG.replace("Paris", "Pariss")}, "city.toml: unknown timezone"),
        ({"streets.geojson": None}, "streets.graphml: missing; add it, or streets.geojson"),
        ({"stations.csv": None}, "stations.csv: missing; create it"),
        ({"stations.csv": "station,name,lat,lon\n"}, "stations.csv: it lists no station"),
        ({"stations.csv": STATIONS.replace("lon", "x")}, "stations.csv: line 1: no column 'lon'"),
        (
            {"stations.csv": STATIONS.replace("48.849", "north")},
            "stations.csv: line 3: 'north' is not a number",
        ),
        ({"stations.csv": STATIONS.replace("48.849", "")}, "stations.csv: line 3: B has no valid position"),
        ({"stations.csv": STATIONS.replace("B,", "fr01,")}, "stations.csv: line 3: fr01 is also on line 2"),
        (
            {"stations.csv": STATIONS.replace("lat,lon", "lon,lat")},
            "stations.csv: station A is .* km .*swapped",
        ),
        ({"traffic/typical.png": "text"}, "typical.png: unreadable"),
        ({"traffic/typical.png": "text", "city.toml": CONFIG}, r"city.toml: frames need a \[view\]"),
        (
            {
                "traffic/typical.png": "text",
                "city.toml": CONFIG + "[view]\nlat=1\nlon=1\nzoom=9\npalette='x'",
            },
            "city.toml: unknown palette 'x'",
        ),
    ],
)
def test_a_fault_gets_one_line_that_names_its_file(tmp_path, files, message):
    with pytest.raises(InputError, match=f"^{tmp_path}/.*{message}.*$"):
        _ = CityFolder(folder(tmp_path, files)).city


def test_a_station_may_stand_some_kilometres_from_any_street(tmp_path):
    city = CityFolder(folder(tmp_path, {"stations.csv": STATIONS.replace("48.849", "48.8")})).city
    assert np.hypot(*(city.station_xy[0] - city.station_xy[1])) == pytest.approx(5673, abs=5)


def test_files_are_read_with_their_settings_and_clutter_is_passed_over(tmp_path):
    files = {
        "city.toml": CONFIG + '[files."no2/*"]\nstamp = "end"\n[files."no2/b*"]\nunit = "ppb"\n',
        "no2/a.csv": NO2 + "soon,A,1\n",
        "no2/b.csv": NO2.replace("41", "10"),
        "no2/nox.csv": NO2.replace("no2", "nox"),
        "no2/README.txt": "Notes",
        "no2/~$a.xlsx": "lock",
        "no2/.ipynb_checkpoints/a-checkpoint.csv": NO2,
    }
    warnings = []
    found = CityFolder(folder(tmp_path, files), warnings.append).readings("no2")
    assert list(map(rows, found)) == [[("2023-03-01T07", "A", 41)], [("2023-03-01T07", "A", 19.125)]]
    assert [warning.removeprefix(f"{tmp_path}/no2/") for warning in warnings] == [
        "a.csv: line 3: 'soon' is not a date and time",
        "nox.csv: line 1: it holds NOX, which is not NO2; get a file with NO2 (the file is left out)",
    ]


def test_a_folder_with_only_another_pollutant_is_an_error(tmp_path):
    with pytest.raises(InputError, match="NOX, which is not NO2"):
        CityFolder(folder(tmp_path, {"no2/nox.csv": NO2.replace("no2", "nox")})).readings("no2")


def test_frames_are_listed_by_hour_and_minute(tmp_path):
    city = CityFolder(
        folder(tmp_path, {f"traffic/frames/20230301T08{minute}Z.png": "" for minute in ("00", "45")})
    )
    assert {hour: list(found) for hour, found in city.frames().items()} == {
        datetime(2023, 3, 1, 8, tzinfo=UTC): [0, 45]
    }
    write(tmp_path / "traffic/frames/shot.png", "")
    with pytest.raises(InputError, match=r"shot\.png: .*rename it like"):
        city.frames()


def test_the_cache_follows_content_survives_damage_and_leaves_the_folder_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    path = folder(tmp_path / "town")
    before = sorted(path.rglob("*"))
    first = CityFolder(path).city
    with monkeypatch.context() as patch:
        patch.setattr("streetair.inputs.folder.city_folder.build_city", None)
        assert CityFolder(path).city.graph.id == first.graph.id
    for entry in cache_directory().iterdir():
        entry.write_bytes(entry.read_bytes()[:100])
    assert CityFolder(path).city.graph.id == first.graph.id
    write(path / "stations.csv", STATIONS.replace("B,", "C,"))
    assert CityFolder(path).city.stations.ids == ("A", "C")
    assert sorted(path.rglob("*")) == before


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(write(tmp_path / "a-file", "")))
    assert CityFolder(folder(tmp_path / "town")).city.graph.edge_count == 5


@given(content=damaged_bytes(STATIONS.encode()))
def test_damaged_stations_are_read_soundly_or_refused(tmp_path, content):
    try:
        stations = CityFolder(folder(tmp_path, {"stations.csv": content})).stations
    except InputError as error:
        assert "stations.csv: " in str(error)
    else:
        assert len(set(stations.ids)) == len(stations)
        assert (np.abs(stations.lonlat) <= (180, 90)).all()


def test_a_pattern_that_matches_no_file_is_pointed_out(tmp_path):
    told = []
    path = folder(tmp_path, {"no2/a.csv": "hour,station,no2\n2025-06-01T00:00Z,A,10\n"})
    with (path / "city.toml").open("a") as file:
        file.write('\n[files."a.csv"]\nunit = "ppb"\n[files."no2/*"]\nstamp = "start"\n')
    CityFolder(path, told.append).readings("no2")
    assert len(told) == 1 and '[files."a.csv"] matches no file' in told[0] and "'no2/a.csv'" in told[0]


def test_ids_that_a_spreadsheet_has_stripped_of_their_zeros_still_count(tmp_path):
    files = {
        "stations.csv": STATIONS.replace("B,", "007,"),
        "no2/a.csv": "hour,station,no2\n2025-06-01T00:00Z,7,10\n",
    }
    [hour] = Replay(CityFolder(folder(tmp_path, files))).hours([parse_hour("2025-06-01T00:00Z")])
    assert hour.readings(DEFAULT_POLLUTANT) == {"007": 10}
