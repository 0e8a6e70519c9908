"""`streetair init` against local stand-ins for Nominatim, Overpass and the data sources."""

import json
import os
import re
from datetime import UTC, datetime

import pytest

import streetair
from streetair.core.hours import HOUR, DayRange, floor_hour
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.replay import Replay
from streetair.inputs.sources import SOURCES
from tests.outside import KEY, Providers, hours_between, server
from tests.outside.airnow import AGENCY, AirNow, Site
from tests.outside.eea import Eea, Point
from tests.outside.open_street_map import BOX, OpenStreetMap, square

MIDNIGHT = floor_hour(datetime.now(UTC)).replace(hour=0)


@pytest.fixture
def init(cli, tmp_path):
    providers, now = Providers(), floor_hour(datetime.now(UTC))
    hours = hours_between(now - 96 * HOUR, now + 24 * HOUR)
    providers.no2 = {(hour, code): 20 for hour in hours for code in ("FR04118", "71")}
    providers.flow = {(hour, "5"): 600 for hour in hours}
    open_street_map, eea, airnow = OpenStreetMap(), Eea(), AirNow()
    with (
        server(providers) as sources,
        server(open_street_map) as osm,
        server(eea) as europe,
        server(airnow) as us,
    ):
        sites = dict.fromkeys(SOURCES, sources) | {
            "eea": europe,
            "airnow": us,
            "overpass": osm,
            "nominatim": osm,
        }
        urls = [f"--url={name}={site.url}" for name, site in sites.items()]

        def run(*arguments, **variables):
            environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")} | variables
            return cli("init", tmp_path / "city", "--days", 2, *urls, *arguments, env=environment)

        run.providers, run.asked, run.folder = providers, sources.asked, tmp_path / "city"
        run.osm, run.failures = open_street_map, open_street_map.failures
        run.eea, run.airnow = eea, airnow
        yield run


def history_of(path):
    folder = CityFolder(path)
    return folder, Replay(folder).observations(DayRange.parse(folder.config.train))


@pytest.mark.slow
def test_paris_needs_no_key_and_resumes_after_a_break(init):
    point = {"lon": 2.326, "lat": 48.856}
    init.providers.counters = [
        {"iu_ac": str(n), "libelle": "=Rue", "geo_point_2d": n % 50 and point} for n in range(130)
    ]
    others = {"PM2.5": 8, "PM10": 15, "O3": 60}
    init.providers.others = {name: dict.fromkeys(init.providers.no2, value) for name, value in others.items()}
    init.providers.broken = {"/exports"}
    cut_short = square(0.003, {"leisure": "park"}) | {"remark": 'runtime error: Query timed out in "recurse"'}
    init.failures.update(leisure=cut_short, building="<html>The server is probably too busy")
    broken = init("--place", "Paris")
    assert "Query timed out" in broken.stderr and "buildings.parquet: Overpass" in broken.stderr
    assert not (init.folder / "open_spaces.geojson").exists()
    assert "Done" not in broken.stderr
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
    city = streetair.open_city(init.folder)
    for name, value in others.items():
        assert city.readings(pollutant=name).iloc[:, 0].tolist() == [value] * 48


@pytest.mark.slow
@pytest.mark.parametrize(("flags", "expected"), [((), ["no2", "o3"]), (("--pollutant", "o3"), ["o3"])])
def test_a_city_gets_the_pollutants_that_are_wanted_and_measured(init, flags, expected):
    init.osm.__init__((11.56, 48.13), "de")
    for station, pollutant, value in [("DE1", "NO2", 30), ("DE1", "O3", 50), ("DE2", "O3", 70)]:
        point = f"SPO.{station}_{pollutant}"
        init.eea.points.append(Point(station, point, 11.562 + value / 10_000, 48.132, pollutant))
        init.eea.no2 |= {(hour, point): value for hour in hours_between(MIDNIGHT - 72 * HOUR, MIDNIGHT)}
    done = init("--place", "Munich", *flags)
    assert done.returncode == 0, done.stderr
    city = streetair.open_city(init.folder)
    assert city.pollutants == expected and "O3 100%" in done.stderr
    assert city.readings(pollutant="o3").mean().to_dict() == {"DE1": 50, "DE2": 70}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("place", "corner", "country", "timezone", "source"),
    [
        ("Munich", (11.56, 48.13), "de", "Europe/Berlin", "eea"),
        ("Chicago", (-87.64, 41.87), "us", "America/Chicago", "airnow"),
    ],
)
def test_a_name_is_enough_for_a_map(init, cli, tmp_path, place, corner, country, timezone, source):
    init.osm.__init__(corner, country)
    init.providers.timezone = timezone
    for n in range(4):
        code, lon, lat = f"0{n}0310001", corner[0] + 0.002 + 0.004 * n, corner[1] + 0.002 + 0.004 * (n % 2)
        init.eea.points.append(Point(code, f"SPO.{n}", lon, lat))
        init.airnow.sites.append(Site(code, lon, lat))
        for hour in hours_between(MIDNIGHT - 72 * HOUR, MIDNIGHT):
            init.airnow.ppb[hour, code] = ppb = 8 + 2 * n + hour.hour
            init.eea.no2[hour, f"SPO.{n}"] = round(ppb * 1.9125, 4)
    done = init("--place", place)
    assert done.returncode == 0, done.stderr
    assert "4 found, 4 with readings, 100%" in done.stderr and "Missing:  nothing" in done.stderr
    config = CityFolder(init.folder).config
    assert (config.timezone, set(config.sources)) == (timezone, {"open_meteo", source})
    assert (AGENCY in config.credits) == (source == "airnow")
    command = re.search(r"Next: streetair (.+) --out", done.stderr)[1].split()
    mapped = cli(*command, "--out", tmp_path / "map.json")
    assert mapped.returncode == 0, mapped.stderr
    hourly = json.loads((tmp_path / "map.json").read_text())
    expected = [(31 + 2 * n) * 1.9125 for n in range(4)]
    assert [station["measured"] for station in hourly["stations"]] == pytest.approx(expected, abs=0.06)
    assert all(40 < value < 90 for value in hourly["values"])


def location(id, *sensors, lon=2.33, **more):
    """A sensor is its id, its pollutant, its unit, and how many days ago it last reported."""
    listed = [
        {
            "id": sensor,
            "parameter": {"name": name, "units": units},
            "datetimeLast": {"utc": (MIDNIGHT - 24 * days * HOUR).isoformat()},
        }
        for sensor, name, units, days in sensors
    ]
    where = {"coordinates": {"latitude": 48.86, "longitude": lon}}
    return {"id": id, "name": "Gare", "isMonitor": True, "sensors": listed, **where, **more}


@pytest.mark.slow
def test_elsewhere_the_stations_are_openaqs_working_monitors(init):
    init.osm.country = "jp"
    init.providers.no2 |= {(hour, "60"): 30 for hour, _ in init.providers.no2}
    init.providers.locations = [
        location(1, (70, "no2", "ppm", 0), (71, "no2", "µg/m³", 0)),
        location(2, (80, "pm25", "µg/m³", 0), (81, "no2", "µg/m³", 900)),
        location(3, (90, "no2", "µg/m³", 0), datetimeLast={"utc": "2019-07-09T01:00:00Z"}),
        location(4, (61, "no2", "µg/m³", 900), (60, "no2", "ppm", 0)),
        location(5, (50, "no2", "µg/m³", 0), isMonitor=False),
        location(6, (40, "no2", "µg/m³", 0), lon=2.6),
    ]
    assert "STREETAIR_OPENAQ_KEY" in init("--place", "Saint-Étienne, Japan").stderr
    box = ",".join(map(str, BOX))
    done = init("--box", box, "--name", "boxed", "--no-buildings", STREETAIR_OPENAQ_KEY=KEY)
    assert done.returncode == 0, done.stderr
    folder, history = history_of(init.folder)
    assert folder.config.sources["openaq"].ids == {"OAQ1": 71, "OAQ4": 60}
    assert folder.config.sources["openaq"].pollutant_ids == {"pm25": {"OAQ2": 80}}
    assert folder.stations.ids == ("OAQ1", "OAQ2", "OAQ4") and folder.config.timezone == "Europe/Paris"
    assert history.measured[:, [0, 2]].tolist() == [[20, 30]] * 48
    assert not any(b"s3cret" in path.read_bytes() for path in init.folder.rglob("*") if path.is_file())


@pytest.mark.slow
def test_own_stations_are_kept_and_are_not_done_until_they_have_readings(init):
    init.folder.mkdir()
    (init.folder / "stations.csv").write_text("station,name,lat,lon\nA,Gare,48.86,2.33\n")
    init.osm.country, init.providers.timezone = "jp", "Nowhere/Land"
    assert "give --timezone" in init("--place", "Own").stderr
    empty = init("--place", "Own", "--timezone", "Asia/Tokyo", "--no-buildings")
    assert empty.returncode == 1 and "Done" not in empty.stderr
    assert "NO2 0%" in empty.stderr and "cannot be mapped yet" in empty.stderr.splitlines()[-1]
    config = CityFolder(init.folder).config
    assert (list(config.sources), config.timezone) == (["open_meteo"], "Asia/Tokyo")


@pytest.mark.slow
def test_the_report_names_what_is_missing_and_the_next_run_fills_it(init):
    init.providers.weather_until = MIDNIGHT - 12 * HOUR
    init.failures["building"] = 429, "", {"Retry-After": 0}
    first = init("--place", "Paris")
    assert first.returncode == 0 and first.stderr.splitlines()[-1].startswith("Done")
    for words in (
        "15 found, 1 with readings",
        "NO2 100%, PM2.5 0%, PM10 0%, O3 0%, weather 75%",
        "12 of 48 hours of weather; all readings of BONAP, ",
        "429, it is still too busy after 4 tries). Maps are made without buildings",
        f"Next: streetair map {init.folder} --hour {MIDNIGHT - HOUR:%Y-%m-%dT%H:%MZ}",
    ):
        assert words in first.stderr
    init.providers.weather_until = None
    init.failures.clear()
    assert "weather 100%" in init("--place", "Paris").stderr and (init.folder / "buildings.parquet").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--place", "Atlantis"], "no area is named"),
        (["--box", "0,40,9,50"], "over 200 km"),
        (["--box", "1,2"], "not a box"),
        (["--place", "Lyon", "--source", "lcsqa"], "choose from"),
    ],
)
def test_a_bad_place_is_one_line(init, arguments, words):
    done = init(*arguments)
    assert done.returncode == 1 and words in done.stderr and len(done.stderr.splitlines()) == 1
