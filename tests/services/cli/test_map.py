import csv
import io

import pytest

from tests.streetair.inputs.folder.towns import write

EIGHT = "2025-03-10T08:00Z"


def test_points_come_back_in_their_order_with_the_maps_own_values(town, cli, tmp_path):
    (lon, lat), hourly = town.street_index.geometry.vertices[50], town.maps[8]
    points = write(
        tmp_path / "points.csv", f"site,lat,lon\nÉcole,{lat},{lon}\n=far,45.12,-14\nA,45.001,-14\n"
    )
    done = cli("map", town.path, "--hour", EIGHT, "--at", points, "--out", tmp_path / "out.csv")
    assert done.returncode == 0, done.stderr
    headings, school, far, _ = csv.reader(io.StringIO((tmp_path / "out.csv").read_text("utf-8-sig")))
    assert headings == ["site", "lat", "lon", "value", "lower", "upper"]
    assert (school[0], far[:3]) == ("École", ["'=far", "45.12", "-14.0"])
    expected = [lat, lon, hourly.values[50], hourly.lower[50], hourly.upper[50]]
    assert [*map(float, school[1:])] == pytest.approx(expected, abs=0.02)
    assert 0 < float(far[3]) < min(hourly.street_values)


@pytest.mark.parametrize(
    ("table", "out", "words"),
    [
        ("site,lat,lon\nA,45,-14\n", "out.tif", "end the name in .csv"),
        ("site,lat,lon\nA,45,-14\nB,-14,45\n", "out.csv", "site B is"),
        ("site,lat,lon\nA,45,\n", "out.csv", "line 2: A has no valid position"),
        ("site,lat,lon\n", "out.csv", "lists no site"),
        ("site,a,b\nA,1,2\n", "out.csv", "no column 'lat'"),
    ],
)
def test_bad_points_are_refused_with_the_reason(town, cli, tmp_path, table, out, words):
    done = cli(
        "map", town.path, "--hour", EIGHT, "--at", write(tmp_path / "p.csv", table), "--out", tmp_path / out
    )
    assert done.returncode == 1 and words in done.stderr and not (tmp_path / out).exists()
