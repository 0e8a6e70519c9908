"""One deployment for a folder of cities, of which some are broken. The tests of ``stack`` follow on."""

import contextlib
import json
import time
from datetime import date

import httpx
import pytest
from msgspec.structs import replace
from selenium.webdriver.support.select import Select

from streetair.client import Client
from streetair.core.hours import HOUR, format_hour
from streetair.core.pollutants import O3
from streetair.events.topics import DEAD_LETTERS, FIELDS, HOURS, SENSORS
from streetair.runtime.bus import Bus
from streetair.runtime.dead_letter_queue import DeadLetterQueue
from streetair.runtime.model_store import ModelStore
from streetair.runtime.worker import Worker
from streetair.simulation.folder import simulate
from streetair_services.capture.browser import open_browser
from tests.forking import CLOCK
from tests.services.publisher.test_web_map import Page
from tests.system.harness import Run
from tests.town import Town

POLLUTANTS = {"east": ["no2"], "north": ["no2", "o3"], "west": ["no2"]}


@pytest.fixture(scope="module")
def towns(tmp_path_factory):
    root, towns = tmp_path_factory.mktemp("towns"), {}
    for seed, (name, keys) in enumerate(POLLUTANTS.items()):
        size = {"train_days": 1, "replay_days": 1, "rings": 9}
        days = simulate(root / name, date(2025, 3, 11), name=name, seed=seed, pollutants=keys, **size)
        towns[name] = Town(root / name, days)
    return towns


def copy_with_faults(towns, root):
    """West's streets cannot be read, and nor can south's city.toml."""
    for name, town in towns.items():
        town.copy(root / name)
    next((root / "west").glob("streets.*")).write_text("{")
    (root / "south").mkdir()
    (root / "south/city.toml").write_text("name = ")
    return root


@pytest.fixture(scope="module")
def stack(towns, tmp_path_factory):
    scratch = tmp_path_factory.mktemp("many")
    root, clock = copy_with_faults(towns, scratch / "cities"), scratch / "clock"
    clock.write_text("0")

    def a_minute_later():
        (scratch / "partial").write_text(str(float(clock.read_text()) + 61))
        (scratch / "partial").replace(clock)

    with (
        pytest.MonkeyPatch.context() as patch,
        Run(root, scratch / "run", "east", dead_letter_limit=2) as run,
    ):
        patch.setenv(CLOCK, str(clock))
        run.root, run.a_minute_later = root, a_minute_later
        run.site = f"http://127.0.0.1:{run.settings.http_port}"
        run.start()
        run.add_service("reconstructor", "second reconstructor")
        yield run


def maps_of(stack, name, key="no2"):
    with Client(name, stack.settings.kafka) as client:
        return list({each.hour: each for each in client.maps(follow=False, pollutant=key)}.values())


def has_the_maps_of_its_files(stack, town, key="no2"):
    """In order. How many revisions an hour took is free."""
    found = [replace(each, revision=1) for each in maps_of(stack, town.config.name, key)]
    return found == town.of(key).maps


def set_aside(stack, service, city):
    return stack.metric(service, "city_set_aside", city=city)


def send_an_hour(stack, town, step):
    """One that follows the replay, straight to the reconstructor."""
    last = town.hours[-1]
    hour = last.hour + step * HOUR
    event = replace(last, hour=hour, inputs=tuple(replace(part, hour=hour) for part in last.inputs))
    stack.bus.in_city(event.city).send(event)
    return hour


def test_each_sound_city_gets_the_maps_of_its_own_files_while_others_are_broken(stack, towns):
    for name, key in (("east", "no2"), ("north", "no2"), ("north", "o3")):
        stack.until(lambda: has_the_maps_of_its_files(stack, towns[name], key), f"{name}'s {key}")  # noqa: B023
    assert [set_aside(stack, "trainer", city) for city in ("east", "north", "south", "west")] == [0, 0, 1, 1]
    lines = map(json.loads, stack.services["trainer"].log.read_text().splitlines())
    reasons = {line["city"]: line["reason"] for line in lines if line["event"].startswith("city set aside")}
    assert "streets" in reasons["west"] and "city.toml" in reasons["south"]
    assert {stack.health(name) for name in stack.services} == {"ok"} and stack.told == []
    assert all(stack.metric("reconstructor", "model_info", city=city) == 1 for city in ("east", "north"))


def test_one_api_serves_them_all_and_mixes_up_none(stack, towns):
    assert httpx.get(f"{stack.site}/v1/cities").json() == ["east", "north", "west"]  # its stored maps
    for name in ("east", "north"):
        api, last = f"{stack.site}/v1/cities/{name}", towns[name].maps[-1]
        stack.until(lambda api=api: httpx.get(f"{api}/forecast").is_success, f"{name}'s forecast")
        assert httpx.get(f"{api}/forecast/maps/latest").json()["geometry"] == last.geometry
        url = f"{api}/maps/{format_hour(last.hour)}.json"
        stack.until(lambda url=url: httpx.get(url).is_success, f"{name}'s last map")
        assert httpx.get(url).json()["street_values"] == last.street_values


def test_the_web_map_lists_them(chromium, stack):
    with open_browser((1280, 800), 60) as driver:
        page = Page(driver, stack.site)
        page.open()
        assert page.text("#city") == "East"
        Select(page.find("#cities")).select_by_value("north")
        page.until(lambda: "city=north" in driver.current_url and page.hour)
        assert page.text("#city") == "North" and "O₃" in page.text("#choices")
        driver.get(f"{stack.site}/?city=<b>south")
        page.until(lambda: "no city “<b>south”" in page.text("#notice"))
        assert not page.hour and len(Select(page.find("#cities")).options) == 4


def test_a_city_that_is_mended_is_taken_back_with_no_restart(stack, towns):
    streets = next(towns["west"].path.glob("streets.*"))
    (stack.root / "west" / streets.name).write_bytes(streets.read_bytes())
    stack.a_minute_later()
    stack.until(lambda: has_the_maps_of_its_files(stack, towns["west"]), "west's maps")
    stack.until(lambda: not any(set_aside(stack, name, "west") for name in stack.services), "west's return")
    assert list(stack.bus.records(DEAD_LETTERS)) == [] and stack.told == []


def test_a_city_past_its_limit_of_bad_events_stops_alone_and_loses_nothing(stack, towns):
    stack.stop("second reconstructor")
    for n in range(3):
        stack.bus.send_bytes(HOURS.name("north"), b"north/bad", b"not an hour %d" % n)
    stack.until(lambda: set_aside(stack, "reconstructor", "north"), "north to be set aside")
    skipped, drawn = (send_an_hour(stack, towns[name], 1) for name in ("north", "east"))
    stack.until(lambda: maps_of(stack, "east")[-1].hour == drawn, "east's next map")
    assert maps_of(stack, "north")[-1].hour < skipped
    north = DeadLetterQueue(stack.bus.in_city("north"), stack.store.in_city("north"))
    north.reset_limits()
    stack.a_minute_later()
    stack.until(lambda: maps_of(stack, "north")[-1].hour == skipped, "the map that north missed")
    assert len(north.waiting()) == 3 and list(stack.bus.events(DEAD_LETTERS)) == []


def test_a_restart_sends_nothing_again(stack):
    def ends():
        return [bus.ends(topic) for bus in (stack.bus, stack.bus.of(O3)) for topic in (SENSORS, HOURS)]

    before, log = ends(), stack.services["sensor_ingest"].log
    stack.stop("sensor_ingest")
    log.write_text("")
    stack.store.in_city("north").erase("ledger:sensor_ingest")  # it must find its past in the topics
    stack.restart("sensor_ingest", "aggregator")
    ledger = stack.store.in_city("north").key("ledger:sensor_ingest:playback")
    stack.until(lambda: stack.store.redis.hvals(ledger) == [b"24", b"24"], "north's days")
    stack.until(lambda: stack.services["aggregator"].log.read_text().count("state rebuilt") == 8, "the check")
    assert ends() == before


def test_up_writes_each_city_to_its_own_folder_and_names_those_that_it_set_aside(towns, cli, tmp_path):
    done = cli("up", copy_with_faults(towns, tmp_path / "cities"), "--once", "--out", tmp_path / "maps")
    assert done.returncode == 1 and "south, west had to be set aside" in done.stderr.splitlines()[-1], (
        done.stderr
    )
    assert "All 72 maps are published" in done.stderr and "west: set aside: " in done.stderr
    for folder, town in (("east", towns["east"]), ("north/o3", towns["north"].of("o3"))):
        saved = [json.loads(path.read_text()) for path in sorted((tmp_path / "maps" / folder).glob("*.json"))]
        assert [each["street_values"] for each in saved] == [each.street_values for each in town.maps]


def test_a_city_that_waits_for_its_model_holds_up_no_other(towns, tmp_path):
    with Run(towns["east"].path.parent, tmp_path, "east", model_wait_s=10_000) as stack:
        stack.start(["reconstructor"])
        for name in ("west", "east"):  # an hour in each partition, so that some of west's come first
            for hour in towns[name].hours:
                stack.bus.in_city(name).send(hour)
        east, west = (ModelStore(stack.store.in_city(n), stack.bus.in_city(n)) for n in ("east", "west"))
        east.failure = "no model will come"
        stack.until(lambda: len(list(stack.bus.events(FIELDS))) == 24, "east's maps")
        assert list(stack.bus.in_city("west").events(FIELDS)) == []
        stack.restart("reconstructor")
        west.failure = "nor here"
        stack.until(lambda: len(list(stack.bus.in_city("west").events(FIELDS))) == 24, "west's maps")


def test_the_cities_share_the_48_hours_that_a_source_may_run_ahead(towns, tmp_path):
    with Run(towns["east"].path.parent, tmp_path, "east") as stack:
        stack.start(["sensor_ingest"])  # with no aggregator, no hour ever goes out

        def sent():
            return [len(list(stack.bus.in_city(name).events(SENSORS))) for name in towns]

        stack.until(lambda: min(sent()) >= 16, "16 hours of each city")
        time.sleep(1)
        assert sent() == [16, 16, 16]


def test_a_worker_reads_a_shared_topic_once_for_all_its_cities(stack, monkeypatch):
    worker, read = Worker("trainer", stack.settings), []
    expected = {
        name: sorted(stack.bus.in_city(name).events(HOURS), key=lambda e: e[0]) for name in POLLUTANTS
    }
    records = Bus.records
    monkeypatch.setattr(Bus, "records", lambda *given: (read.append(r) or r for r in records(*given)))
    with contextlib.closing(worker.bus):
        assert {name: list(city.bus.events(HOURS)) for name, city in worker.services.items()} == expected
    assert len(read) == sum(stack.bus.ends(HOURS).values()) > 100
