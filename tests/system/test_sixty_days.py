from datetime import timedelta

import numpy as np
import psutil

from streetair.core.hours import HOUR, format_hour, to_array
from streetair.core.pollutants import NO2
from streetair.core.readings import Readings
from streetair.events.merging import make_hour
from streetair.events.statements import statements
from streetair.events.topics import DEAD_LETTERS, MODELS
from streetair.inputs.folder.config_file import read_config
from streetair.maps.fields import draw
from streetair.maps.public import public_map
from streetair_services import SERVICES
from tests.outside import hours_between
from tests.system.live import MINUTE, TRAIN, live_city

DAY = timedelta(days=1)
# The hours of each episode, counted from the first live one. The second falls in the outage.
EPISODES = [range(130, 133), range(270, 274), range(700, 701), range(1100, 1106), range(1390, 1392)]


def memory_mib(city):
    return {
        name: psutil.Process(city.services[name].process.pid).memory_info().rss >> 20 for name in SERVICES
    }


def test_sixty_days_of_late_readings_an_outage_changes_and_restarts(tmp_path):
    settings = {"alert_threshold": 400, "train_days": 5, "window_h": 30}
    with live_city(tmp_path, 61, 3 * HOUR, **settings) as city:
        feed, bundles, added = city.feed, {}, city.spare_station.split(",")[0]
        for hour in (TRAIN.end + n * HOUR for episode in EPISODES for n in episode):
            feed.readings[hour] = {code: round(no2 + 500, 1) for code, no2 in feed.readings[hour].items()}

        for day in range(1, 61):
            bundles |= {n.version: None for n in city.models.notices() if n.version not in bundles}
            bundles |= {
                version: city.models.load(version) for version, kept in bundles.items() if kept is None
            }
            feed.answer = (404, "") if day in (11, 12, 13) else None
            city.advance(DAY)
            if day == 5:
                city.kill("aggregator", "sensor_ingest")
            elif day == 12:
                city.restart(*SERVICES)
            elif day == 17:
                (city.path / "no2/no2.csv").rename(tmp_path / "archived.csv")
                city.restart("sensor_ingest", "trainer")
            elif day == 23:
                city.kill("publisher", "reconstructor")
            if feed.answer is None:
                city.until_caught_up()
            city.until(lambda: city.now() - city.models.notices()[-1].at < DAY, f"the training of day {day}")
            if day == 20:
                city.list_stations([*city.stations, city.spare_station])
                added_at = feed.newest()
                city.until(lambda hour=added_at: added in city.measured(hour), "the new station")
            elif day == 30:
                halfway = memory_mib(city)

        assert {
            name: mib - halfway[name] for name, mib in memory_mib(city).items() if mib - halfway[name] > 20
        } == {}
        assert sum(notice.action == "promoted" for _, notice in city.bus.events(MODELS)) > 20
        assert list(city.bus.events(DEAD_LETTERS)) == []

        city.advance(3 * MINUTE)
        ends = [
            (TRAIN.end + n * HOUR, state)
            for episode in EPISODES
            for n, state in ((episode.start, "started"), (episode.stop, "ended"))
        ]
        city.until(lambda: len(city.alerts()) >= len(ends), "every alert")
        assert city.alerts() == ends

        hours = hours_between(TRAIN.end, feed.newest() + HOUR)
        assert len(hours) > 60 * 24
        stored = city.until(
            lambda: city.api("/hours", **{"from": format_hour(hours[0]), "to": "latest"}).json()[
                len(hours) - 1 :
            ]
        )
        assert stored[0]["hour"] == format_hour(hours[-1])
        bundles |= {n.version: city.models.load(n.version) for n in city.models.notices()}
        rows = [
            (hour, code, no2) for hour, readings in feed.readings.items() for code, no2 in readings.items()
        ]
        when, codes, no2 = zip(*rows, strict=True)
        table = Readings("no2", to_array(when), np.array(codes), np.array(no2)[:, None])
        for hour in hours:
            hourly = city.map(hour)
            bundle = bundles[hourly["model_version"]]
            assert added in city.measured(hour) or hour < added_at
            [said] = statements(
                "no2", [table], bundle.city.stations, [hour], city="town", source="", issued_at=hour
            )
            if added not in city.measured(hour):
                said.values.pop(added, None)
            assert city.measured(hour) == said.values
            right = public_map(
                draw(make_hour("town", hour, [said]), bundle, ""), read_config(city.path), bundle.city, NO2
            )
            assert np.allclose(hourly["street_values"], right.street_values, rtol=0, atol=0.011), hour
