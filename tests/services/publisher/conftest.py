import pytest
from msgspec.structs import replace

from streetair_services.publisher.history import Bookmark, MapHistory
from streetair_services.publisher.web.server import serving
from streetair_services.publisher.web.site import Site


class Served:
    def __init__(self, town, history):
        self.town, self.history, self.added = town, history, 0

    def add(self, hourly):
        self.added += 1
        self.history.add(hourly, Bookmark(self.added, self.added))


@pytest.fixture(scope="module")
def served(town, tmp_path_factory):
    """The town's first 30 hours over real HTTP. Its Ring Road has a hostile name."""
    history, geometry = MapHistory(tmp_path_factory.mktemp("state") / "maps.sqlite"), town.atlas.geometry
    hostile = "<img src=x onerror=\"document.title='run'\">"
    history.add_geometry(
        replace(geometry, names=[hostile if name == "Ring Road" else name for name in geometry.names])
    )
    served = Served(town, history)
    for hourly in town.maps[:30]:
        served.add(replace(hourly, credits=(hostile,)))
    with serving(Site(town.config, history, town.atlas.open_spaces), "127.0.0.1", 0) as port:
        served.url, served.hostile = f"http://127.0.0.1:{port}", hostile
        yield served
