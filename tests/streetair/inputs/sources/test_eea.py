from zoneinfo import ZoneInfo

import pytest

from streetair.core.config import SourceConfig
from streetair.core.hours import HOUR, from_array
from streetair.core.pollutants import NO2, O3, PM10
from streetair.errors import InputError, UnavailableError
from streetair.inputs.sources import eea
from streetair.inputs.sources.http import HttpClient
from streetair.inputs.sources.interface import Query, Search
from tests.outside import moment, server
from tests.outside.eea import Eea, Point

NOON = moment("2025-06-01T12:00")


@pytest.fixture
def outside():
    stand_in, client = Eea(), HttpClient(sleep=lambda _: None)
    stand_in.points = [Point("A", "SPO.A_1998-01-01_00:00:00"), Point("A", "SPO.A_new"), Point("B", "SPO.B")]
    with server(stand_in) as site:

        def deliveries(start=NOON, **settings):
            ids = {}
            for point in stand_in.points:
                ids.setdefault(point.station, []).append(f"{stand_in.country}/{point.id}")
            config = SourceConfig(url=site.url, **{"ids": ids} | settings)
            return eea.fetch(client, Query(start, NOON + 24 * HOUR, config, (11.5, 48.1)))

        stand_in.deliveries, stand_in.asked, stand_in.url = deliveries, site.asked, site.url
        yield stand_in


def values(deliveries):
    return {
        ((hour - NOON) // HOUR, station): value
        for delivery in deliveries
        for table in delivery.tables
        for hour, station, value in zip(from_array(table.hours), table.ids, table.values[:, 0], strict=True)
    }


def test_every_point_of_a_station_is_read_and_only_a_changed_file_is_downloaded_again(outside):
    old, new, other = (point.id for point in outside.points)
    outside.no2 = {(NOON, old): 10, (NOON + HOUR, new): 11, (NOON, other): 20, (NOON + HOUR, other): None}
    assert values(outside.deliveries()) == {(0, "A"): 10, (1, "A"): 11, (0, "B"): 20}
    outside.no2[NOON + HOUR, other], outside.downloads[:] = 21, []
    assert values(outside.deliveries()) == {(0, "A"): 10, (1, "A"): 11, (0, "B"): 20, (1, "B"): 21}
    assert outside.downloads == ["/airquality-p/DE/SPO.B.parquet"]
    assert sum(asked.path == "/ParquetFile/urls" for asked in outside.asked) <= 2  # 2 if the clock struck


def test_verified_files_are_fetched_only_for_hours_that_the_provisional_ones_have_lost(outside):
    outside.no2, outside.verified_until = {(NOON - HOUR, "SPO.B"): 5, (NOON, "SPO.B"): 6}, NOON
    assert values(outside.deliveries()) == {(0, "B"): 6}
    assert values(outside.deliveries(NOON - HOUR)) == {(-1, "B"): 5, (0, "B"): 6}


@pytest.mark.parametrize(
    ("country", "clock", "settings"), [("IT", "Europe/Rome", {}), ("FR", "UTC", {"timezone": "UTC"})]
)
def test_a_country_may_keep_another_clock(outside, country, clock, settings):
    outside.country, outside.clock, outside.no2 = country, ZoneInfo(clock), {(NOON, "SPO.B"): 6}
    assert values(outside.deliveries(**settings)) == {(0, "B"): 6}


def test_a_spoilt_file_costs_only_its_station(outside):
    outside.no2, outside.spoilt = {(NOON, "SPO.A_new"): 5, (NOON, "SPO.B"): 6}, {"SPO.A_new"}
    deliveries = outside.deliveries()
    assert values([next(deliveries)]) == {(0, "B"): 6}
    with pytest.raises(UnavailableError, match=r"failed for A: .*SPO\.A_new"):
        next(deliveries)


@pytest.mark.parametrize(
    ("ids", "words"), [({}, "add ids"), ({"A": "SPO.B"}, "after its country"), ({"A": "DE/x"}, "no NO2 file")]
)
def test_wrong_ids_are_named(outside, ids, words):
    with pytest.raises(InputError, match=words):
        list(outside.deliveries(ids=ids))


def test_a_country_with_no_files_is_not_searched_for_stations(outside):
    search = Search("GB", (), lambda *_: True, NOON, SourceConfig(url=outside.url))
    assert eea.find_stations(HttpClient(), search) == [] and len(outside.asked) == 1


@pytest.mark.parametrize("name", ["Germany", "Germany, under another name"])
def test_stations_are_those_that_are_near_open_and_have_a_file(outside, name):
    outside.name = name
    outside.points = [
        Point("A", "a1", 11.5, 48.1),
        Point("A", "a2", 11.5, 48.1, closed="02/06/2025 00:00:00"),
        Point("CLOSED", "c", 11.5, 48.1, closed="31/05/2025 23:59:59"),
        Point("DUST", "d", 11.5, 48.1, pollutant="PM10"),
        Point("FAR", "f", 13.4, 52.5),
    ]
    outside.no2 = {(NOON, point.id): 1 for point in outside.points}
    outside.points.append(Point("SILENT", "s", 11.5, 48.1))
    search = Search("DE", (), lambda lon, _: lon < 12, NOON, SourceConfig(url=outside.url))
    assert eea.find_stations(HttpClient(), search) == [
        ("A", "Straße, A", 48.1, 11.5, "traffic", "", ["DE/a1", "DE/a2"], "", NO2)
    ]
    found = eea.find_stations(HttpClient(), search._replace(pollutants=[NO2, PM10, O3]))
    assert [(s.code, s.pollutant, s.source_id) for s in found[1:]] == [("DUST", PM10, ["DE/d"])]
