"""The EEA and AirNow, live by the real clock, from their stand-ins to public maps."""

from datetime import UTC, datetime

import pytest

from streetair.core.hours import HOUR, floor_hour, format_hour
from tests.outside import server
from tests.outside.airnow import AirNow, Site
from tests.outside.eea import Eea, Point
from tests.streetair.inputs.folder import towns


@pytest.mark.parametrize("name", ["eea", "airnow"])
def test_a_reading_reaches_a_map_and_its_file_is_downloaded_once(run, tmp_path, name):
    hour, eea, airnow = floor_hour(datetime.now(UTC)) - 2 * HOUR, Eea(), AirNow()
    eea.points, eea.no2 = [Point("A", "SPO.A")], {(hour, "SPO.A"): 153}
    airnow.sites, airnow.ppb = [Site("FR01", 2.35, 48.85)], {(hour, "FR01"): 80}
    outside, ids = (eea, 'ids = { A = "DE/SPO.A" }\n') if name == "eea" else (airnow, "")
    with server(outside) as site:
        config = f'{towns.CONFIG}[sources.{name}]\nurl = "{site.url}"\n{ids}'
        towns.folder(tmp_path / "town", {"city.toml": config})
        city = run(tmp_path / "town", poll_s=0.5, deadline_s=0, grace_s=1, window_h=4)
        city.start()
        stations = city.until(lambda: city.maps.get(format_hour(hour), {}).get("stations"), "a map")
        assert {station["station"]: station["measured"] for station in stations} == {"A": 153}
        assert len(outside.downloads) == 1 and len({asked.path for asked in site.asked}) == len(site.asked)
