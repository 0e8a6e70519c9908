"""The page in real Chromium."""

import contextlib
import io
import itertools
import re

import numpy as np
import pytest
import shapely
from msgspec.structs import replace
from PIL import Image
from selenium.common import StaleElementReferenceException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait
from shapely.affinity import rotate

from streetair.core.hours import HOUR
from streetair.core.mercator import to_pixels
from streetair.core.pollutants import NO2
from streetair.maps.fields import draw
from streetair.maps.public import public_map
from streetair.science.models import model_named
from streetair.science.training.fitting import train
from streetair.simulation.town import PARK_CENTRE, PROJECTION
from streetair_services.capture.browser import open_browser
from streetair_services.publisher.map_history import Bookmark, MapHistory
from streetair_services.publisher.web.served_city import ServedCity
from streetair_services.publisher.web.server import serving
from tests.services.publisher.proxy import proxying
from tests.town import as_format_1

VISITS = itertools.count()
PARK, FAIR, MODERATE, POOR = (220, 232, 213), (80, 204, 170), (240, 230, 65), (255, 80, 80)


class Page:
    def __init__(self, driver, url):
        self.driver, self.url = driver, url

    def open(self, fragment=""):
        self.driver.get(f"{self.url}/?{next(VISITS)}#{fragment}")
        self.until(lambda: self.hour)

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def text(self, selector):
        return self.driver.execute_script("return document.querySelector(arguments[0]).innerText", selector)

    def until(self, condition):
        return WebDriverWait(self.driver, 60, 0.05, [StaleElementReferenceException]).until(
            lambda _: condition()
        )

    def press(self, *keys):
        ActionChains(self.driver).send_keys(*keys).perform()

    @property
    def hour(self):
        return self.find("body").get_attribute("data-hour")

    def picture(self):
        return np.array(Image.open(io.BytesIO(self.find("#map").screenshot_as_png)).convert("RGB"), dtype=int)

    def shows(self, colour, share=0.0008):
        return (self.picture() == colour).all(axis=2).mean() > share


@pytest.fixture(scope="module")
def page(chromium, served):
    with open_browser((1280, 800), 60) as driver:
        driver.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": "Asia/Tokyo"})
        yield Page(driver, served.url)
        assert [entry for entry in driver.get_log("browser") if entry["source"] != "network"] == []


@pytest.fixture
def variant(page, town, tmp_path):
    """Opens the page on a server of its own, which has the town with another geometry or other maps."""
    with contextlib.ExitStack() as stack:

        def serve(maps=None, open_spaces=(), bundle=town.bundle, **changes):
            history = MapHistory(tmp_path / "maps.sqlite")
            for archive in (bundle.model_archive, bundle.city_archive):
                history.add_archive(archive.id, archive.data)
            history.add_geometry(replace(town.street_index.geometry, **changes))
            for number, hourly in enumerate(maps or [town.maps[8]], 1):
                history.add(hourly, Bookmark(number, number))
            port = stack.enter_context(
                serving({"town": ServedCity(town.config, {NO2: history}, open_spaces)}, "127.0.0.1", 0)
            )
            # The page is left first, or it would log that its server has gone.
            stack.callback(page.driver.get, "about:blank")
            return Page(page.driver, f"http://127.0.0.1:{port}")

        yield serve


def test_it_draws_the_city_and_says_what_the_map_is_from_this_server_alone(page, served):
    page.open("layer=index&surface=off")
    page.until(lambda: page.shows(PARK) and page.shows(MODERATE))
    assert "11 Mar 2025, 05:00–06:00" in page.text("#when") and "ago" in page.text("#age")
    assert page.find("#simulated").is_displayed() and "µg/m³" in page.text("#legend")
    assert f"{served.town.bundle.accuracy.rmse:.1f} µg/m³" in page.text("#facts") and "Missing" in page.text(
        "#facts"
    )
    fetched = page.driver.execute_script("return performance.getEntriesByType('resource').map(r => r.name)")
    assert fetched and all(url.startswith(served.url) for url in fetched)


def test_clicking_a_street_gives_its_value_interval_and_day(page, town):
    edge = town.street_index.geometry.names.index("East Avenue")
    lon, lat = town.street_index.lonlat[town.street_index.edges[edge]].mean(axis=0)
    page.open(f"map=17/{lat}/{lon}&hour=2025-03-11T02:00:00Z")
    page.find("#map").click()
    page.until(lambda: "East Avenue" in page.text("#detail"))
    assert float(page.text("#detail .big")) == pytest.approx(town.maps[26].street_values[edge], abs=0.7)
    assert "90% interval" in page.text("#detail") and not page.find("#crosshair").is_displayed()
    assert len(page.find("#detail polyline").get_attribute("points").split()) == 24


def test_a_click_in_the_park_gives_that_point_and_its_nearest_street(page, served):
    ((lon, lat),) = PROJECTION.to_lonlat(PARK_CENTRE)
    page.open(f"map=17/{lat}/{lon}&hour=2025-03-10T08:00:00Z")
    page.find("#map").click()
    page.until(lambda: "at=" in page.driver.current_url)
    lat, lon = page.driver.current_url.split("at=")[1].split("/")
    point = served.api.get("/point", params={"lat": lat, "lon": lon, "hour": page.hour}).json()
    assert float(page.text("#detail .big")) == pytest.approx(point["value"], abs=0.51)
    assert point["band"] in page.text("#detail p:has(.big)")
    assert re.match(r"45\.00\d\d° N, 14\.01\d\d° W", page.text("#detail h3"))
    metres, name, value = re.search(r"(\d+) m away\s+(.+)\s+(\S+) µg", page.text("#detail .street")).groups()
    assert int(metres) == pytest.approx(point["distance_m"], abs=2) and name == point["name"]
    assert float(value) == pytest.approx(point["street_value"], abs=0.51)
    assert point["street_value"] > point["value"] + 1.1
    assert page.driver.find_elements("css selector", ".caveat") == []
    pin, frame = page.find(".pin").rect, page.find("#map").rect
    middle = frame["x"] + frame["width"] / 2, frame["y"] + frame["height"] / 2
    assert (pin["x"], pin["y"]) == pytest.approx(middle, abs=2)


def test_a_point_too_far_from_the_city_is_told_so(page):
    page.open("at=45.1/-14")
    assert "km away" in page.text("#detail")
    page.open("at=46/-14")
    assert "too far" in page.text("#detail")


def test_a_model_with_values_at_junctions_only_says_so(variant, town):
    bundle = train(model_named("source"), town.train)
    hourly = public_map(draw(town.hours[8], bundle, bundle.dump()[1]), town.config, town.folder.city, NO2)
    page = variant([hourly], bundle=bundle)
    page.open("at=45.001/-14.002")
    assert "nearest junction's value" in page.text(".caveat")


def test_streets_have_their_own_colour_and_in_an_older_map_that_of_their_ends(variant, town):
    vertices, streets = len(town.street_index.lonlat), len(town.street_index.edges)
    older, newer = (replace(hourly, values=[20.0] * vertices) for hourly in town.maps[8:10])
    bounds = {"street_lower": [70.0] * streets, "street_upper": [170.0] * streets}
    page = variant([as_format_1(older), replace(newer, street_values=[80.0] * streets, **bounds)])
    page.open("layer=index&at=45/-14")
    page.until(lambda: page.shows(POOR))
    assert not page.shows(FAIR) and page.find("#surface").is_enabled()
    page.find("#slider").send_keys(Keys.LEFT)
    page.until(lambda: page.shows(FAIR))
    assert "nearest place on a street" in page.text(".caveat") and not page.find("#surface").is_enabled()
    page.open("layer=uncertainty")
    assert "≤ 100" in page.text("#legend")


def test_the_surface_is_cleaner_in_the_park_than_beside_a_main_road_and_can_be_hidden(variant, town):
    edge = town.street_index.geometry.names.index("East Avenue")
    kerb = town.street_index.lonlat[town.street_index.edges[edge]].mean(axis=0) + np.array([0, 0.0002])
    page, lightness, paper = variant(), [], sum((247, 246, 242))

    def middle():
        picture = page.picture()
        return picture[picture.shape[0] // 2, picture.shape[1] // 2].sum()

    for lon, lat in (PROJECTION.to_lonlat(PARK_CENTRE)[0], kerb):
        page.open(f"map=18/{lat}/{lon}")
        page.until(lambda: middle() != paper)
        lightness.append(middle())
    assert paper > lightness[0] > lightness[1] + 20
    page.find("#surface").click()
    page.until(lambda: middle() == paper and "surface=off" in page.driver.current_url)
    page.find("#surface").click()
    page.until(lambda: middle() != paper)
    page.find("[value=traffic] + span").click()
    page.until(lambda: middle() == paper)


# Stops the page's timers until `release`. It notes the hours whose tiles are asked for, and those seen whole.
WATCH_SURFACE = """
const pane = document.querySelector(".leaflet-surface-pane"), held = new Map(), real = { setTimeout, clearTimeout };
const hourOf = (tile) => tile.src.match(/T(\\d\\d)/)?.[1];
const isWhole = (layer) => layer.style.opacity === "1" && !layer.querySelector("img:not(.leaflet-tile-loaded)");
const look = () => {
    pane.querySelectorAll("img").forEach((tile) => asked.add(hourOf(tile)));
    const now = [...pane.children].filter(isWhole).map((layer) => hourOf(layer.querySelector("img"))).join();
    if (now !== seen.at(-1)) seen.push(now);
};
Object.assign(window, { asked: new Set(), seen: [] });
look();
if (!seen[0]) return false;
new MutationObserver(look).observe(pane, { subtree: true, childList: true, attributes: true });
let id = 1e6;
window.setTimeout = (task, ms) => (ms ? held.set(++id, task) && id : real.setTimeout.call(window, task));
window.clearTimeout = (timer) => held.delete(timer) || real.clearTimeout.call(window, timer);
window.release = () => Object.assign(window, real) && held.forEach((task) => task());
return true;
"""


def test_a_moving_slider_asks_for_no_tiles_and_the_surface_never_blinks(page):
    page.open("hour=2025-03-10T08:00:00Z")
    page.until(lambda: page.driver.execute_script(WATCH_SURFACE))
    for hour in ("07", "06", "05"):
        page.find("#slider").send_keys(Keys.LEFT)
        page.until(lambda hour=hour: page.hour == f"2025-03-10T{hour}:00:00Z")
    page.driver.execute_script("release()")
    page.until(lambda: "05" in page.driver.execute_script("return seen"))
    assert page.driver.execute_script("return [seen, [...asked]]") == [["08", "05"], ["08", "05"]]


@pytest.mark.parametrize(
    ("value", "shown", "band", "colour"),
    [
        (24.95, "25", "Fair", FAIR),
        (25.0, "25", "Fair", FAIR),
        (25.04, "25.04", "Moderate", MODERATE),
        (25.31, "25.3", "Moderate", MODERATE),
    ],
)
def test_a_number_that_is_shown_has_one_band(variant, town, value, shown, band, colour):
    hourly = as_format_1(town.maps[8])
    stations = tuple(replace(station, measured=value, predicted=value) for station in hourly.stations)
    page = variant([replace(hourly, values=[value] * len(hourly.values), stations=stations)])
    page.open("layer=index&at=45/-14")
    assert page.text("#detail .big") == shown and band in page.text("#detail")
    assert page.text("#stations tr:last-child").split()[-2:] == [shown, shown]
    page.until(lambda: page.shows(colour))
    assert re.search(r"Fair\s+≤ 25\s+Moderate\s+≤ 60", page.text("#legend"))
    page.find("#map .station").send_keys(Keys.ENTER)
    page.until(lambda: page.driver.find_elements("css selector", ".leaflet-popup"))
    assert f"Measured: {shown} µg/m³" in page.text(".leaflet-popup")


def test_the_view_is_in_the_address(page):
    page.open("hour=2025-03-10T08:00:00Z")
    page.find("#query").send_keys("north west aven", Keys.ENTER)
    page.until(lambda: "North-West Avenue" in page.text("#detail"))
    page.find("[value=index] + span").click()
    page.until(lambda: "layer=index" in page.driver.current_url)
    address = page.driver.current_url.split("#")[1]
    page.open(address)
    assert page.hour == "2025-03-10T08:00:00Z" and "North-West Avenue" in page.text("#detail")
    assert "Extremely poor" in page.text("#legend") and page.driver.current_url.endswith(address)


def test_a_search_that_finds_nothing_says_so_beside_the_box(page):
    page.open()
    page.find("#query").send_keys("nowhere", Keys.ENTER)
    page.until(lambda: "No street is named like" in page.text("#notice"))


def test_a_street_is_found_from_a_plain_keyboard(variant, town):
    typed = {
        "sacre coeur": "Rue du Sacré-Cœur",
        "hauptstrasse": "Hauptstraße",
        "aero": "Ærøvej",
        "lodzka": "Łódzka",
        "istiklal cikmazi": "İstiklal Çıkmazı",
        "dakovacka": "Đakovačka",
        "thorsgata": "Þórsgata",
        "kings road": "King’s Road",
        "l eglise": "Rue de l'Église",
        "Ærøvej": "Ærøvej",
        "Große Gasse": "Grosse Gasse",
        "Aerovej": "Aerovej",
        "nevers": "Boulevard de Nevers",
        "anne vers": "Rue Anne Vers",
    }
    names = [*dict.fromkeys(typed.values())]
    page = variant(names=names + town.street_index.geometry.names[len(names) :])
    page.open()
    for query, name in typed.items():
        page.find("#query").clear()
        page.find("#query").send_keys(query, Keys.ENTER)
        page.until(lambda name=name: name in page.text("#detail") or page.text("#notice"))
        assert page.text("#notice") == ""


def test_hostile_names_and_credits_stay_text(page, served):
    page.open()
    page.find("#query").send_keys("onerror", Keys.ENTER)
    page.until(lambda: served.hostile in page.text("#detail"))
    assert served.hostile in page.text(".leaflet-control-attribution")
    assert page.driver.find_elements("css selector", "img[src=x]") == []


LABELS = """return [...document.querySelectorAll(".label span")].map((label) => {
    const { x, y, width, height } = label.getBoundingClientRect();
    const map = document.getElementById("map").getBoundingClientRect();
    const turn = new DOMMatrix(getComputedStyle(label).transform);
    return [label.textContent, x + width / 2 - map.x - map.width / 2, y + height / 2 - map.y - map.height / 2,
        label.offsetWidth, label.offsetHeight, Math.atan2(turn.b, turn.a)];
})"""


def test_names_lie_along_their_streets_from_close_up_and_never_on_each_other(page, served, town):
    page.open("map=14/45/-14")
    assert page.driver.execute_script(LABELS) == []
    page.open("map=16/45.004/-13.992")
    centre = to_pixels(np.array([-13.992, 45.004]), 16)
    lines = shapely.transform(town.street_index.lines, lambda lonlat: to_pixels(lonlat, 16) - centre)
    names = np.array(
        [served.hostile if name == "Ring Road" else name for name in town.street_index.geometry.names]
    )
    labels, boxes = page.driver.execute_script(LABELS), []
    for name, x, y, width, height, angle in labels:
        box = shapely.box(x - width / 2, y - height / 2, x + width / 2, y + height / 2)
        boxes.append(rotate(box, angle, use_radians=True))
        assert abs(angle) <= np.pi / 2 + 1e-6
        assert shapely.union_all(lines[names == name]).buffer(26).contains(boxes[-1]), name
    assert len(labels) > 20 and {"East Avenue", served.hostile} <= {name for name, *_ in labels}
    assert not any(a.intersects(b) for a, b in itertools.combinations(boxes, 2))
    assert page.driver.find_elements("css selector", "img[src=x]") == []


def test_a_station_shows_measured_against_predicted(page, town):
    page.open("hour=2025-03-10T08:00:00Z")
    number, station = next((i, s) for i, s in enumerate(town.maps[8].stations) if s.measured)
    page.driver.find_elements("css selector", ".station")[number].send_keys(Keys.ENTER)
    page.until(lambda: page.driver.find_elements("css selector", ".leaflet-popup"))
    predicted = re.search(r"Predicted without it: (\S+)", page.text(".leaflet-popup"))[1]
    assert float(predicted) == pytest.approx(station.predicted, abs=0.5)


def test_a_city_across_the_180th_meridian_is_in_one_piece(variant, town):
    def moved(lonlat):
        # The meridian runs through the park.
        return np.column_stack([(np.array(lonlat)[:, 0] + 14.012) % 360 - 180, np.array(lonlat)[:, 1]])

    geometry = town.street_index.geometry
    vertices = moved(geometry.vertices)
    page = variant(
        vertices=vertices.tolist(),
        stations=[replace(s, lon=float(moved([(s.lon, s.lat)])[0, 0])) for s in geometry.stations],
        open_spaces=[
            (shapely.transform(shape, moved), kind) for shape, kind in town.street_index.open_spaces
        ],
    )
    page.open("surface=off")
    page.until(lambda: "map=" in page.driver.current_url)
    assert float(re.search(r"map=([\d.]+)", page.driver.current_url)[1]) > 13
    frame = page.find("#map").rect
    for station in page.driver.find_elements("css selector", "#map .station"):
        assert 0 < station.rect["x"] - frame["x"] < frame["width"]
    page.until(lambda: page.shows(PARK))
    assert not page.shows(PARK, share=0.1)
    middles = vertices[town.street_index.edges].mean(axis=1)
    for edge in (np.argmin(np.abs(middles[:, 0] - lon)) for lon in (179.997, -179.99)):
        page.open(f"map=18/{middles[edge, 1]}/{middles[edge, 0]}")
        page.find("#map").click()
        page.until(lambda edge=edge: geometry.names[edge] in page.text("#detail"))
        page.until(lambda: "at=" in page.driver.current_url)
        written = re.findall(r"/(-?17\d\.\d+)", page.driver.current_url)
        assert [*map(float, written)] == pytest.approx([middles[edge, 0]] * 2, abs=1e-4)


def test_it_works_by_keyboard(page):
    page.open("hour=2025-03-10T08:00:00Z")
    page.press(Keys.TAB, Keys.TAB, Keys.ENTER)
    page.until(lambda: "90% interval" in page.text("#detail"))
    assert page.find("#crosshair").is_displayed()
    page.find("#slider").send_keys(Keys.LEFT)
    page.until(lambda: page.hour == "2025-03-10T07:00:00Z")
    page.find("[value=no2]").send_keys(Keys.RIGHT, Keys.RIGHT)
    page.until(lambda: "Width of the 90% interval" in page.text("#legend"))
    page.press(Keys.RIGHT)
    page.until(lambda: "Jammed" in page.text("#legend"))
    page.find("#play").send_keys(Keys.SPACE)
    page.until(lambda: page.hour > "2025-03-10T08:00:00Z")


def test_a_new_hour_appears_by_itself(page, served, town):
    page.open()
    served.add(town.maps[30])
    page.until(lambda: page.hour == "2025-03-11T06:00:00Z")
    assert page.find("#slider").get_attribute("value") == "30"


@pytest.mark.parametrize("slash", ["/", ""])
def test_it_works_behind_a_proxy_at_a_sub_path(page, served, slash):
    with proxying(served.url, "/city/air") as url:
        page.driver.get(f"{url}{slash}#hour=2025-03-10T08:00:00Z")
        page.until(lambda: page.hour == "2025-03-10T08:00:00Z")
        tiles = "return [...document.querySelectorAll('.leaflet-tile')].map((tile) => tile.naturalWidth)"
        page.until(lambda: {*page.driver.execute_script(tiles)} == {256})
        page.driver.find_element("link text", "API").click()
        page.until(lambda: page.driver.title == "API · streetair")
        assert page.driver.current_url == f"{url}/docs"
    # Without the slash the browser asks once for the style and the scripts outside the sub-path, in vain.
    assert slash == "" or [e for e in page.driver.get_log("browser") if e["source"] != "network"] == []
    page.driver.get_log("browser")


def test_it_fits_a_phone(page):
    phone = {"width": 375, "height": 700, "deviceScaleFactor": 2, "mobile": True}
    page.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    page.open("layer=index")
    assert (
        page.find("#legend").rect["y"] + page.find("#legend").rect["height"]
        <= page.find("#map").rect["y"] + 1
    )
    assert page.driver.execute_script("return document.documentElement.scrollWidth") == 375
    assert page.find("#map").rect["width"] == 375
    assert page.find("#time").rect["y"] + page.find("#time").rect["height"] < 700


@pytest.mark.parametrize("silent_hours", [2, 200])
def test_it_opens_on_the_newest_map_that_rests_on_stations(variant, town, silent_hours):
    measured = town.maps[8]
    page = variant([measured, replace(measured, hour=measured.hour + silent_hours * HOUR, basis="usual")])
    page.open()
    assert page.hour == "2025-03-10T08:00:00Z" and page.text("#age").startswith("Latest map, ended")
    assert ("No station has reported for the last 200 hours" in page.text("#notice")) == (silent_hours == 200)
    page.find("#slider").send_keys(Keys.END)
    page.until(lambda: page.hour != "2025-03-10T08:00:00Z" and "Latest" not in page.text("#age"))
