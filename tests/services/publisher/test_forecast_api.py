"""Coming hours, over HTTP and in the browser."""

import io

import numpy as np
import pandas
import pytest
from msgspec.structs import replace
from PIL import Image
from selenium.webdriver import Keys

from streetair.core.hours import HOUR, format_hour
from streetair.core.mercator import TILE_PX, to_pixels
from streetair.core.pollutants import NO2, POLLUTANTS
from streetair.events.topics import FORECAST
from streetair.maps.alerts import Thresholds
from streetair.maps.surfaces import Points
from streetair_services.capture.browser import open_browser
from streetair_services.publisher.map_history import Bookmark
from streetair_services.publisher.maps_ahead import ComingHour
from tests.services.publisher.conftest import publishing
from tests.services.publisher.test_http import links_of
from tests.services.publisher.test_web_map import Page

PLACE = {"lat": 45.0004, "lon": -14.0007}
ISSUED, TOMORROW = "2025-03-10T12:00:00Z", "2025-03-11T12:00:00Z"


def add_forecast(api, town, key, issued, threshold=1000):
    forecast = town.of(key).forecast(issued)
    messages = list(forecast.maps("v", forecast.warning(Thresholds(threshold, threshold, 0.5))))
    api.served.forecasts[POLLUTANTS[key]] = [ComingHour.of(message) for message in messages]
    return forecast, messages


@pytest.fixture(scope="module")
def api(full_town, tmp_path_factory):
    """Each feed has reported up to noon, but ozone's an hour less. NO2 has a map of usual values after that."""
    with publishing(full_town, tmp_path_factory.mktemp("state"), {"no2": 13, "pm25": 13, "o3": 12}) as api:
        noon = full_town.hours[12].hour
        api.served.stored.add(
            full_town.of("no2").map_of(replace(full_town.hours[13], inputs=())), Bookmark(99, 99)
        )
        api.forecast, api.messages = add_forecast(api, full_town, "no2", noon, threshold=40)
        add_forecast(api, full_town, "pm25", noon)
        add_forecast(api, full_town, "o3", noon - HOUR)
        yield api


def test_a_point_gets_the_very_numbers_that_the_forecaster_would_give(api):
    reply = api.get("/forecast/point", params=PLACE | {"threshold": 25}).json()
    expected = api.forecast.surface.at(Points(np.array([[PLACE["lon"], PLACE["lat"]]])))[..., 0].T
    series = pandas.DataFrame(reply["series"])
    assert series[["value", "lower", "upper"]].to_numpy() == pytest.approx(expected, abs=0.006)
    assert series.lead_h.tolist() == list(range(1, 49)) and series.hour[23] == TOMORROW
    assert (reply["issued"], reply["weather"], reply["simulated"]) == (ISSUED, "none", True)
    assert "wider" in reply["notes"][0] and series.exceedance.corr(series.value) > 0.8


def test_the_summary_has_the_skill_of_each_lead_and_the_warning(api):
    reply = api.get("/forecast").json()
    assert (
        reply["hours"][0]["skill"]["rmse"] == api.messages[0].skill.rmse
        and reply["hours"][0]["verified"] is None
    )
    assert reply["warning"]["hour"] == format_hour(api.messages[0].warning.hour)
    assert api.get("/forecast", params={"pollutant": "o3"}).json()["warning"] is None
    assert api.city()["forecasts"] == ["no2", "pm25", "o3"]


def test_no_coming_hour_is_in_the_history_or_a_mean(api):
    assert [hour["basis"] for hour in api.get("/hours", params={"from": ISSUED, "to": TOMORROW}).json()] == [
        "stations",
        "usual",
    ]
    assert api.get("/mean", params={"from": ISSUED, "to": TOMORROW}).json()["hours"] == 1
    assert api.get(f"/maps/{TOMORROW}").status_code == api.get(f"/aqi/maps/{TOMORROW}").status_code == 404
    for route in ("maps", "aqi/maps"):
        assert api.get(f"/forecast/{route}/2025-03-10T10:00Z").status_code == 404


def test_a_coming_hour_is_served_as_its_message_as_files_and_as_tiles(api):
    assert FORECAST.decode(api.get(f"/forecast/maps/{TOMORROW}").content) == api.messages[23]
    table = pandas.read_csv(io.BytesIO(api.get(f"/forecast/maps/{TOMORROW}.csv").content))
    assert table.no2.tolist() == api.messages[23].street_values and set(table.lead_h) == {24}
    for ending in ("geojson", "parquet", "tif", "png"):
        reply = api.get(f"/forecast/maps/latest.{ending}")
        assert reply.is_success and "town-forecast-20250310T1300Z" in reply.headers["content-disposition"]
    x, y = (to_pixels(np.array([PLACE["lon"], PLACE["lat"]]), 14) // TILE_PX).astype(int)
    for root in ("/forecast", "/forecast/aqi"):
        for layer in ("streets", "surface"):
            tile = api.get(f"{root}/tiles/{TOMORROW}/14/{x}/{y}.png", params={"layer": layer})
            assert np.array(Image.open(io.BytesIO(tile.content)).convert("RGBA"))[..., 3].mean() > 5


def test_the_index_of_a_coming_hour_takes_a_map_where_a_pollutant_already_has_one(api):
    index = api.get("/forecast/aqi/point", params=PLACE | {"hour": ISSUED}).json()
    measured = api.get("/point", params=PLACE).json()["value"]
    bridged = api.get("/forecast/point", params=PLACE | {"pollutant": "o3"}).json()["series"][0]["value"]
    values = {part["pollutant"]: part["value"] for part in index["pollutants"]}
    assert (values["NO2"], values["O3"], index["missing"], index["lead_h"]) == (
        measured,
        bridged,
        ["PM10"],
        1,
    )
    assert api.get(f"/forecast/aqi/maps/{TOMORROW}").json()["lead_h"] == 25
    assert len(api.get("/forecast/aqi/hours").json()) == 49


def test_the_cleanest_hours_of_a_place_and_of_a_route(api):
    values = (
        pandas.DataFrame(api.get("/forecast/point", params=PLACE).json()["series"]).set_index("hour").value
    )
    asked = {"duration_h": 2, "from": "2025-03-11T06:00Z", "to": "2025-03-11"}
    means = values.rolling(2).mean().shift(-1)["2025-03-11T06:00:00Z":"2025-03-11T22:00:00Z"]
    best = api.get("/forecast/cleanest", params=PLACE | asked).json()["spells"][0]
    assert (best["hour"], best["value"]) == (means.idxmin(), pytest.approx(means.min(), abs=0.011))
    line = {
        "type": "LineString",
        "coordinates": [[PLACE["lon"] + step, PLACE["lat"]] for step in (-1e-5, 1e-5)],
    }
    along = api.post("/forecast/cleanest/route", params=asked, json=line).json()["spells"][0]
    assert along == pytest.approx(best, abs=0.02)
    refused = api.get("/forecast/cleanest", params=PLACE | {"from": "2025-04-01"})
    assert refused.status_code == 422 and "the forecast runs from" in refused.text


def test_hours_that_stations_have_since_reported_leave_a_stale_forecast(full_town, tmp_path):
    with publishing(full_town, tmp_path, {"no2": 6}) as api:
        assert api.get("/forecast").status_code == api.get("/forecast/aqi/maps/latest").status_code == 404
        add_forecast(api, full_town, NO2.key, full_town.hours[2].hour)
        assert api.get("/forecast/point", params=PLACE).json()["series"][0]["lead_h"] == 4


def test_the_slider_runs_on_into_the_forecast_and_says_so(chromium, api):
    with open_browser((1280, 800), 60) as driver:
        page = Page(driver, api.site)
        page.open("layer=no2&at={lat}/{lon}".format(**PLACE))
        assert page.hour == ISSUED and not page.find("#forecast").is_displayed()
        assert len(page.find(".chart .line.coming").get_attribute("points").split()) == 49
        page.find("#slider").send_keys(Keys.END)
        page.until(lambda: page.hour == "2025-03-12T12:00:00Z")
        last = api.get("/forecast/point", params=PLACE).json()["series"][-1]
        assert float(page.text("#detail .big")) == pytest.approx(last["value"], abs=0.5)
        assert (
            page.find("#forecast").is_displayed()
            and "48 h" in page.text("#age")
            and "wider" in page.text("#notice")
        )
        assert "/forecast/maps/" in page.find("#downloads a").get_attribute("href")
        page.find("#warnings button").click()
        page.until(lambda: page.hour == format_hour(api.messages[0].warning.hour))
        page.open(f"hour={TOMORROW}&at={PLACE['lat']}/{PLACE['lon']}")
        index = api.get("/forecast/aqi/point", params=PLACE | {"hour": TOMORROW}).json()
        assert page.hour == TOMORROW and page.text("#detail .verdict") == index["band"]
        assert driver.get_log("browser") == []


def test_the_docs_have_a_working_example_of_each_route(api):
    links = [link for link in links_of(api.get(f"{api.site}/docs")) if "/forecast" in link.path]
    assert len(links) == 11 and [link for link in links if not api.get(link).is_success] == []
