"""Several pollutants and their index, over HTTP and in the browser."""

import io

import numpy as np
import pandas
import pytest
from PIL import Image

import streetair
from streetair.core.mercator import TILE_PX, to_pixels
from streetair.core.pollutants import POLLUTANTS
from streetair_services.capture.browser import open_browser
from tests.services.publisher.conftest import publishing
from tests.services.publisher.test_web_map import Page

PLACE, NOON = {"lat": 45.0004, "lon": -14.0007}, "2025-03-10T12:00:00Z"


@pytest.fixture(scope="module")
def api(full_town, tmp_path_factory):
    """Ozone's feed is two hours behind."""
    with publishing(
        full_town, tmp_path_factory.mktemp("state"), {"no2": 15, "pm25": 15, "pm10": 15, "o3": 13}
    ) as api:
        yield api


@pytest.mark.parametrize("key", POLLUTANTS)
def test_each_pollutant_is_served_as_it_was_drawn(api, full_town, key):
    own, asked = full_town.of(key), {"pollutant": key}
    hourly, (lon, lat) = own.map_of(own.hours[12]), full_town.street_index.lonlat[40]
    point = api.get("/point", params={"lat": lat, "lon": lon, "hour": NOON} | asked).json()
    assert point["pollutant"] == POLLUTANTS[key].name
    assert [point[end] for end in ("value", "lower", "upper")] == pytest.approx(
        [hourly.values[40], hourly.lower[40], hourly.upper[40]], abs=0.02
    )
    table = pandas.read_csv(io.BytesIO(api.get(f"/maps/{NOON}.csv", params=asked).content))
    assert table[key].tolist() == hourly.street_values


def test_a_request_that_names_no_pollutant_is_about_no2_or_is_refused(api, full_town, tmp_path):
    assert api.get("/maps/latest").json()["pollutant"] == api.city()["pollutant"] == "NO2"
    assert "choose from no2, pm25" in api.get("/hours", params={"pollutant": "so2"}).json()["detail"]
    with publishing(full_town, tmp_path, {"pm10": 1}) as other:
        refused = other.get("/point", params=PLACE)
        assert refused.status_code == 404 and "has no NO2; set pollutant to one of pm10" in refused.text
        assert (
            other.get("/geometry").is_success
            and other.get("/aqi/point", params=PLACE).json()["set_by"] == "PM10"
        )


def test_the_index_is_the_worst_band_of_the_points_own_values(api):
    index = api.get("/aqi/point", params=PLACE | {"hour": NOON}).json()
    points = [api.get("/point", params=PLACE | {"hour": NOON, "pollutant": key}).json() for key in POLLUTANTS]
    assert [(p["pollutant"], p["value"], p["band"]) for p in index["pollutants"]] == [
        (p["pollutant"], p["value"], p["band"]) for p in points
    ]
    bands = [band["name"] for band in api.city()["aqi"]["bands"]]
    worst = max((point["band"] for point in points), key=bands.index)
    assert (index["band"], index["aqi"], index["missing"], index["notes"]) == (
        worst,
        bands.index(worst) + 1,
        [],
        [],
    )
    assert index["scale"] == "European Air Quality Index (2024)" and index["advice"]
    assert {p["pollutant"]: p["band"] for p in points}[index["set_by"]] == worst


def test_the_latest_index_waits_a_little_for_a_late_pollutant_and_then_says_that_it_lacks_it(
    api, full_town, tmp_path
):
    assert api.get("/aqi/point", params=PLACE).json()["hour"] == api.city()["aqi"]["latest"] == NOON
    assert api.get("/aqi/hours").json()[-1]["pollutants"] == ["NO2", "PM2.5", "PM10"]
    with publishing(full_town, tmp_path, {"no2": 6, "pm10": 6, "o3": 2}) as other:
        index = other.get("/aqi/maps/latest").json()
        assert (index["hour"], index["missing"]) == ("2025-03-10T05:00:00Z", ["PM2.5", "O3"])
        assert "may be worse" in index["notes"][0] and index["revisions"] == {"NO2": 1, "PM10": 1}


@pytest.mark.parametrize("aqi", ["european", "us"])
def test_python_the_command_and_the_api_give_one_index(full_town, cli, tmp_path, aqi):
    path = full_town.copy(tmp_path / "town")
    (path / "city.toml").write_text(f'aqi = "{aqi}"\n' + (path / "city.toml").read_text())
    (tmp_path / "at.csv").write_text("site,lat,lon\nschool,{lat},{lon}\n".format(**PLACE))
    assert (
        cli(
            "map", path, "--aqi", "--hour", NOON, "--at", tmp_path / "at.csv", "--out", tmp_path / "out.csv"
        ).returncode
        == 0
    )
    streets, [school] = (
        streetair.open_city(path).fit_aqi().streets(NOON),
        pandas.read_csv(tmp_path / "out.csv").to_dict("records"),
    )
    with publishing(full_town, tmp_path, dict.fromkeys(POLLUTANTS, 13), aqi) as api:
        point = api.get("/aqi/point", params=PLACE).json()
        assert [school[name] for name in ("aqi", "band", "set_by", "band_scale")] == [
            point[name] for name in ("aqi", "band", "set_by", "scale")
        ]
        served = pandas.read_parquet(io.BytesIO(api.get("/aqi/maps/latest.parquet").content))
        assert (
            served["aqi"].tolist() == streets["aqi"].tolist()
            and served["set_by"].tolist() == streets["set_by"].tolist()
        )
        assert served["aqi"][point["street"]] == point["street_aqi"]
        assert set(served["band_scale"]) == {point["scale"]} and ("US" in point["scale"]) == (aqi == "us")


@pytest.mark.parametrize("layer", ["streets", "surface"])
def test_a_tile_of_the_index_has_its_bands_colours(api, layer):
    x, y = (to_pixels(np.array([PLACE["lon"], PLACE["lat"]]), 16) // TILE_PX).astype(int)
    tile = Image.open(
        io.BytesIO(api.get(f"/aqi/tiles/{NOON}/16/{x}/{y}.png", params={"layer": layer}).content)
    )
    band = api.get("/aqi/point", params=PLACE).json()["band" if layer == "surface" else "street_band"]
    colour = next(each["colour"] for each in api.city()["aqi"]["bands"] if each["name"] == band)
    assert (np.array(tile) == [*bytes.fromhex(colour[1:]), 255]).all(axis=2).sum() > 100


def test_the_page_opens_on_the_index_and_switches_among_the_pollutants(chromium, api):
    with open_browser((1280, 800), 60) as driver:
        page = Page(driver, api.site)
        page.open("at={lat}/{lon}".format(**PLACE))
        index = api.get("/aqi/point", params=PLACE).json()
        assert page.hour == NOON and index["scale"] in page.text("#legend")
        assert page.text("#detail .verdict") == index["band"] and index["advice"] in page.text("#detail")
        for key, label, hour in (("pm25", "PM2.5", "14"), ("o3", "O₃", "12")):
            page.find(f"input[value={key}] + span").click()
            page.until(lambda key=key: page.find("body").get_attribute("data-subject") == key)
            value = api.get("/point", params=PLACE | {"pollutant": key}).json()["value"]
            assert float(page.text("#detail .big")) == pytest.approx(value, abs=0.5)
            assert (
                label in page.text("#legend")
                and page.text("h1").startswith(label)
                and page.hour[11:13] == hour
            )
            assert page.find("#downloads a").get_attribute("href").endswith(f"pollutant={key}")
        assert driver.get_log("browser") == []
