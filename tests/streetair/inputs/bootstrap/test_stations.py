import pytest
import shapely

from streetair.core.hours import DayRange
from streetair.errors import InputError
from streetair.inputs.bootstrap.area import Area
from streetair.inputs.bootstrap.stations import find_network
from streetair.inputs.sources import SOURCES
from tests.outside import KEY, Providers, server
from tests.outside.airnow import AirNow, Site

# An L of 0.3° a side, whose box is mostly not the city.
AREA = Area(shapely.box(-88, 41, -87.7, 41.3) - shapely.box(-87.95, 41.05, -87, 42), (-87.98, 41.02), "US")
OUTSIDE = [Site("near", -88.01, 41.1), Site("5km", -87.89, 41.2), Site("corner", -87.71, 41.29)]


def network_of(folder, sites, key=None, chosen=None, providers=None):
    stand_in, days = AirNow(), DayRange.parse("2025-06-01/2025-06-02")
    stand_in.sites = sites
    with server(stand_in) as site, server(providers or Providers()) as others:
        urls = dict.fromkeys([*SOURCES, "nominatim"], others.url) | {"airnow": site.url}
        return find_network(folder, AREA, days, chosen, urls, lambda setting: setting and key, lambda _: None)


@pytest.mark.parametrize(("within", "others"), [(4, ["near"]), (1, ["5km", "near"])])
def test_stations_are_chosen_by_the_outline_and_farther_ones_only_while_there_are_few(
    tmp_path, within, others
):
    inside = [Site(f"0{n}", -87.98, 41.1) for n in range(within)]
    found = network_of(tmp_path, inside + OUTSIDE).stations
    assert [station.code for station in found] == [site.id for site in inside] + others


def test_openaq_is_tried_where_the_countrys_source_has_nothing_or_when_it_is_chosen(tmp_path):
    providers = Providers()
    sensor = {
        "id": 7,
        "parameter": {"name": "no2", "units": "ppm"},
        "datetimeLast": {"utc": "2025-07-01T00:00Z"},
    }
    providers.locations = [
        {"id": 1, "coordinates": {"longitude": -87.98, "latitude": 41.1}, "sensors": [sensor]}
    ]
    with pytest.raises(InputError, match=r"airnow has no working station.*STREETAIR_OPENAQ_KEY"):
        network_of(tmp_path, [])
    assert network_of(tmp_path, [], KEY, None, providers).config.ids == {"OAQ1": 7}
    assert network_of(tmp_path, OUTSIDE, KEY, "openaq", providers).source == "openaq"


def test_own_stations_get_a_source_only_if_it_knows_them(tmp_path):
    (tmp_path / "stations.csv").write_text("station,name,lat,lon,alias\nA,Lake,41.1,-88,5km\n")
    assert [station.code for station in network_of(tmp_path, OUTSIDE).stations] == ["5km"]
    assert network_of(tmp_path, OUTSIDE[:1]) is None and network_of(tmp_path, OUTSIDE, chosen="none") is None
