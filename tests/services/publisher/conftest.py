import contextlib

import httpx
import pytest
from msgspec.structs import replace

from streetair.core.pollutants import NO2, POLLUTANTS
from streetair_services.publisher.map_history import Bookmark, MapHistory
from streetair_services.publisher.web.served_city import ServedCity
from streetair_services.publisher.web.server import serving


class Served:
    def __init__(self, town, history):
        self.town, self.history, self.added = town, history, 0

    def add(self, hourly):
        self.added += 1
        self.history.add(hourly, Bookmark(self.added, self.added))

    def add_model(self, bundle):
        for archive in (bundle.model_archive, bundle.city_archive):
            self.history.add_archive(archive.id, archive.data)


@contextlib.contextmanager
def publisher(town, folder, geometry):
    """An API with no maps yet, over real HTTP."""
    served = Served(town, MapHistory(folder / "maps.sqlite"))
    served.history.add_geometry(geometry)
    served.add_model(town.bundle)
    with serving(
        {"town": ServedCity(town.config, {NO2: served.history}, town.street_index.open_spaces)},
        "127.0.0.1",
        0,
    ) as port:
        served.url = f"http://127.0.0.1:{port}"
        with httpx.Client(base_url=f"{served.url}/v1/cities/town", timeout=60) as served.api:
            yield served


@contextlib.contextmanager
def publishing(town, folder, hours, aqi="european"):
    """Several pollutants. ``hours`` is how many maps each has."""
    histories = {POLLUTANTS[key]: MapHistory(folder / f"{key}.sqlite") for key in hours}
    for pollutant, history in histories.items():
        own = town.of(pollutant.key)
        history.add_geometry(town.street_index.geometry)
        for archive in (own.bundle.model_archive, own.bundle.city_archive):
            history.add_archive(archive.id, archive.data)
        for n in range(hours[pollutant.key]):
            history.add(own.map_of(own.hours[n]), Bookmark(n, n))
    served = ServedCity(replace(town.config, aqi=aqi), histories)
    with (
        serving({"town": served}, "127.0.0.1", 0) as port,
        httpx.Client(base_url=f"http://127.0.0.1:{port}/v1/cities/town", timeout=60) as api,
    ):
        api.site, api.served = f"http://127.0.0.1:{port}", served
        api.city = lambda: api.get(f"{api.site}/v1/cities/town").json()
        yield api


@pytest.fixture
def empty(town, tmp_path):
    with publisher(town, tmp_path, town.street_index.geometry) as served:
        yield served


@pytest.fixture(scope="module")
def served(town, tmp_path_factory):
    """The town's first 30 hours. Its Ring Road has a hostile name."""
    geometry, hostile = town.street_index.geometry, "<img src=x onerror=\"document.title='run'\">"
    names = [hostile if name == "Ring Road" else name for name in geometry.names]
    with publisher(town, tmp_path_factory.mktemp("state"), replace(geometry, names=names)) as served:
        served.hostile = hostile
        for hourly in town.maps[:30]:
            served.add(replace(hourly, credits=(hostile,)))
        yield served


@pytest.fixture(scope="module")
def api(served):
    return served.api
