import numpy as np
import pytest

from streetair.core.config import FileSettings
from streetair.errors import InputError
from streetair.inputs.readers.places import read_places
from tests.streetair.inputs.readers.providers import TABLES
from tests.streetair.inputs.readers.tables import read


@pytest.fixture
def stations(tmp_path):
    def make(content, **settings):
        (path := tmp_path / "stations.csv").write_text(content)
        return read_places(path, "station", FileSettings(**settings))

    return make


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        ("X,Y,station\n15,0.5,A", {}),
        ("station,easting,northing\nA,500000,55265.04", {"crs": "EPSG:32633"}),
        (
            "Kennung;Breite;Länge\nA;0,5;15",
            {"columns": {"station": "Kennung", "lat": "Breite", "lon": "Länge"}},
        ),
        ("code,site,latitude,longitude,variable\nA,Mill Lane,0.5,15,NO2\nA,Mill Lane,0.5,15,O3", {}),
    ],
)
def test_lists_as_networks_and_gis_programs_write_them(stations, content, settings):
    found = stations(content, **settings)
    assert found.ids == ("A",) and found.lonlat[0] == pytest.approx((15, 0.5), abs=1e-6)


@pytest.mark.parametrize(
    ("content", "settings", "words"),
    [
        ("station,x,y\nA,500000,55265", {}, 'line 2: .*in degrees.*crs = "EPSG'),
        ("station,x,y\nA,500000,55265", {"crs": "Mars"}, "unknown crs 'Mars'"),
        ("station,lat,lon\nA,1,2\nA,1.01,2", {}, "line 3: A is also on line 2"),
    ],
)
def test_a_position_in_doubt_is_refused(stations, content, settings, words):
    with pytest.raises(InputError, match=words):
        stations(content, **settings)


def test_a_files_id_finds_its_station_without_zeros_by_name_or_by_another_code(stations):
    listed = stations(
        "station,name,lat,lon,alias\nA,Quay,1,1,001\n2,Mill Lane,1,1,\n03,Park,1,1,\n003,Park,1,1,\n43,,1,1,"
    )
    assert [listed.find(code) for code in ("1", "0002", "quay", "003", "3", "Park")] == [
        0,
        1,
        0,
        3,
        None,
        None,
    ]
    for name, position in (("openair", 1), ("Barcelona's hourly table", 4), ("London Air", -1)):
        readings = read(TABLES[name][0])
        assert np.array_equal(readings.positions_in(listed, readings.ids), [position])
