import pytest

from streetair.core.config import SourceConfig
from streetair.core.hours import HOUR
from streetair.errors import InputError
from streetair.inputs.sources import airnow
from streetair.inputs.sources.http import HttpClient
from streetair.inputs.sources.interface import Query, Search
from tests.outside import hours_between, moment, server
from tests.outside.airnow import AGENCY, AirNow, Site

NOON = moment("2025-06-01T12:00")
LOOP = Site("010310001", -87.63, 41.88)


@pytest.fixture
def outside():
    stand_in, client = AirNow(), HttpClient()
    stand_in.sites = [LOOP, Site("060370001", -118.2, 34.0), Site("000000000", "", "")]
    with server(stand_in) as site:

        def poll(end, hours=47, url=site.url):
            """The readings by hour, and how many requests they took."""
            site.asked.clear()
            query = Query(end - hours * HOUR, end, SourceConfig(url=url), (LOOP.lon, LOOP.lat))
            tables = {delivery.start: delivery.tables[0] for delivery in airnow.fetch(client, query)}
            found = {hour: dict(zip(t.ids, t.values[:, 0], strict=True)) for hour, t in tables.items()}
            return found, len(site.asked)

        stand_in.poll, stand_in.url = poll, site.url
        yield stand_in


@pytest.mark.parametrize("missing", [403, 404])
def test_nearby_sites_are_read_in_micrograms_and_a_file_that_is_not_there_yet_is_no_failure(outside, missing):
    outside.ppb, outside.missing = {(NOON, site.id): 20 for site in outside.sites}, missing
    assert outside.poll(NOON + 2 * HOUR, 3)[0] == {NOON: {LOOP.id: pytest.approx(38.25)}}


def test_a_poll_asks_only_for_the_newest_files_and_those_whose_age_has_doubled(outside):
    hours = hours_between(NOON - 47 * HOUR, NOON + HOUR)
    outside.ppb = {(hour, LOOP.id): 20 for hour in hours}
    first, requests = outside.poll(NOON)
    assert (len(first), requests) == (47, 47)
    assert outside.poll(NOON) == (first, 2) and len(outside.downloads) == 47
    outside.ppb = {(hour, LOOP.id): 40 for hour in hours}
    later, requests = outside.poll(NOON + HOUR)
    ages = [(NOON + HOUR - hour) // HOUR for hour, values in later.items() if values[LOOP.id] > 70]
    assert (ages, requests, len(later)) == ([32, 16, 8, 4, 3, 2, 1], 7, 47)


def test_a_page_in_place_of_a_file_is_named(outside):
    with (
        server(lambda _: "<html>Moved</html>") as site,
        pytest.raises(InputError, match="not an AirNow file"),
    ):
        outside.poll(NOON, 1, site.url)


def test_stations_are_the_active_sites_of_the_pollutant(outside):
    outside.sites += [LOOP._replace(id="2", parameter="NO"), LOOP._replace(id="3", status="Inactive")]
    search = Search("US", (), lambda lon, _: -90 < lon < -80, NOON, SourceConfig(url=outside.url))
    (station,) = airnow.find_stations(HttpClient(), search)
    assert (station.code, station.alias, station.lat, station.credit) == (
        LOOP.id,
        "840010310001",
        41.88,
        AGENCY,
    )
