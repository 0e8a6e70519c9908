"""`streetair init` against local stand-ins for Nominatim, Overpass and the data sources."""

import os
from datetime import UTC, datetime

import pytest

from streetair.core.hours import HOUR, DayRange, floor_hour
from streetair.errors import InputError
from streetair.inputs.bootstrap.plan import write_plan
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.replay import Replay
from streetair.inputs.sources import SOURCES
from tests.outside import KEY, Providers, hours_between, server

WEST, SOUTH, EAST, NORTH = 2.32, 48.85, 2.34, 48.87


def ways(points, *members):
    nodes = [{"type": "node", "id": n, "lon": lon, "lat": lat} for n, (lon, lat) in enumerate(points, 1)]
    return {
        "elements": nodes
        + [{"type": "way", "id": n, "nodes": ids, "tags": tags} for n, (ids, tags) in enumerate(members, 1)]
    }


def square(size, tags):
    corners = [(2.325 + size * x, 48.855 + size * y) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
    return ways(corners, ([1, 2, 3, 4, 1], tags))


def open_street_map(asked):
    if asked.path.endswith("/search"):
        ring = [[WEST, SOUTH], [EAST, SOUTH], [EAST, NORTH], [WEST, NORTH], [WEST, SOUTH]]
        place = {
            "boundingbox": [SOUTH, NORTH, WEST, EAST],
            "geojson": {"type": "Polygon", "coordinates": [ring]},
        }
        return (
            [] if "Atlantis" in asked.query["q"] else [place | {"importance": 1, "lat": SOUTH, "lon": WEST}]
        )
    if asked.path.endswith("/status"):
        return "Connected as: 1\nTime: now\nEndpoint: none\nRate limit: 2\n2 slots available now.\n"
    if "highway" in asked.query["data"]:
        grid = [(2.322 + 0.004 * x, 48.852 + 0.004 * y) for y in range(4) for x in range(4)]
        lines = [[4 * y + x + 1 for x in range(4)] for y in range(4)] + [
            [4 * y + x + 1 for y in range(4)] for x in range(4)
        ]
        return ways(grid, *((ids, {"highway": "primary", "name": f"Rue {ids[0]}"}) for ids in lines))
    return (
        square(0.0005, {"building": "yes"})
        if "building" in asked.query["data"]
        else square(0.003, {"leisure": "park"})
    )


@pytest.fixture
def init(cli, tmp_path):
    providers, now = Providers(), floor_hour(datetime.now(UTC))
    hours = hours_between(now - 96 * HOUR, now + 24 * HOUR)
    providers.no2 = {(hour, code): 20 for hour in hours for code in ("FR04118", "71")}
    providers.flow = {(hour, "5"): 600 for hour in hours}
    failures = {}  # Overpass's reply to a query with that word in it

    def overpass(asked):
        failed = [reply for word, reply in failures.items() if word in asked.query.get("data", "")]
        return failed[0] if failed else open_street_map(asked)

    with server(providers) as sources, server(overpass) as osm:
        urls = [f"--url={name}={sources.url}" for name in SOURCES] + [
            f"--url={n}={osm.url}" for n in ("overpass", "nominatim")
        ]

        def run(*arguments, **variables):
            environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")} | variables
            return cli("init", tmp_path / "city", "--days", 2, *urls, *arguments, env=environment)

        run.providers, run.asked, run.folder = providers, sources.asked, tmp_path / "city"
        run.failures = failures
        yield run


def history_of(path):
    folder = CityFolder(path)
    return folder, Replay(folder).observations(DayRange.parse(folder.config.train))


def test_paris_needs_no_key_and_resumes_after_a_break(init):
    point = {"lon": 2.326, "lat": 48.856}
    init.providers.counters = [
        {"iu_ac": str(n), "libelle": "=Rue", "geo_point_2d": n % 50 and point} for n in range(130)
    ]
    init.providers.broken = {"/exports"}
    cut_short = square(0.003, {"leisure": "park"}) | {"remark": 'runtime error: Query timed out in "recurse"'}
    init.failures.update(leisure=cut_short, building="<html>The server is probably too busy")
    broken = init("--place", "Paris")
    assert "Query timed out" in broken.stderr and "buildings.parquet: Overpass" in broken.stderr
    assert not (init.folder / "open_spaces.geojson").exists()
    init.failures.clear()
    assert broken.returncode == 1 and "paris_counts" in broken.stderr and "again to resume" in broken.stderr
    init.providers.broken, init.asked[:] = set(), []
    assert init("--place", "Paris").returncode == 0
    assert {asked.path for asked in init.asked} == {"/exports/csv"}
    folder, history = history_of(init.folder)
    assert (folder.config.name, folder.config.timezone, folder.config.capture) == (
        "paris",
        "Europe/Paris",
        None,
    )
    assert folder.city.layers == ("road_classes", "buildings", "open_spaces") and len(folder.counters) == 127
    assert (
        history.measured[:, 0].tolist() == [20] * 48 and history.conditions.weather[:, 1].tolist() == [5] * 48
    )
    assert history.conditions.counts[:, folder.counters.ids.index("5"), 0].tolist() == [600] * 48


def test_another_city_finds_its_stations_on_openaq(init):
    def location(id, *sensors):
        listed = [
            {"id": sensor, "parameter": {"id": number, "name": name}} for sensor, number, name in sensors
        ]
        where = {"timezone": "Europe/Paris", "coordinates": {"latitude": 48.86, "longitude": 2.33}}
        return {"id": id, "name": "Gare", "sensors": listed, **where}

    closed = location(3, (90, 5, "no2")) | {"datetimeLast": {"utc": "2019-07-09T01:00:00Z"}}
    init.providers.locations = [
        location(1, (70, 7, "no2"), (71, 5, "no2")),
        location(2, (80, 2, "pm25")),
        closed,
    ]
    assert "STREETAIR_OPENAQ_KEY" in init("--place", "Saint-Étienne, France").stderr
    done = init(
        "--box",
        f"{WEST},{SOUTH},{EAST},{NORTH}",
        "--name",
        "boxed",
        "--no-buildings",
        STREETAIR_OPENAQ_KEY=KEY,
    )
    assert done.returncode == 0, done.stderr
    folder, history = history_of(init.folder)
    assert (folder.stations.ids, folder.config.sources["openaq"].ids) == (("OAQ1",), {"OAQ1": 71})
    assert history.measured[:, 0].tolist() == [20] * 48 and folder.config.timezone == "Europe/Paris"
    assert not any(b"s3cret" in path.read_bytes() for path in init.folder.rglob("*") if path.is_file())


def test_own_stations_do_where_openaq_has_none_and_their_clock_is_not_guessed(tmp_path):
    (tmp_path / "stations.csv").write_text("station,name,lat,lon\nA,Gare,48.86,2.33\n")
    box, days = (WEST, SOUTH, EAST, NORTH), DayRange.parse("2025-06-01/2025-06-02")
    with server(Providers()) as site:
        with pytest.raises(InputError, match="--timezone"):
            write_plan(tmp_path, "own", box, None, days, {"openaq": site.url}, KEY)
        write_plan(tmp_path, "own", box, "Europe/Paris", days, {"openaq": site.url}, KEY)
    assert list(CityFolder(tmp_path).config.sources) == ["open_meteo"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--place", "Atlantis"], "no area is named"),
        (["--box", "0,40,9,50"], "over 200 km"),
        (["--box", "1,2"], "not a box"),
    ],
)
def test_a_bad_place_is_one_line(init, arguments, words):
    done = init(*arguments)
    assert done.returncode == 1 and words in done.stderr and len(done.stderr.splitlines()) == 1
