"""A simulated city that runs live: ten real services, a feed over HTTP, and a clock that the test moves."""

import contextlib
import shutil
import time
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from streetair.core.hours import HOUR, DayRange, floor_hour, format_hour
from streetair.events.topics import ALERTS
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.writing import write_table
from streetair.simulation.days import live_through
from streetair.simulation.folder import simulate
from streetair.simulation.town import lay_out
from tests.forking import CLOCK, clock_offset_s
from tests.outside import Providers, hours_between, server
from tests.system.harness import Run

TRAIN = DayRange(date(2025, 3, 1), date(2025, 3, 4))
MINUTE = timedelta(minutes=1)


class Feed(Providers):
    """France's daily files, which have an hour's readings only some time after its end."""

    def __init__(self, readings, lag):
        super().__init__()
        self.readings, self.lag, self.now = readings, lag, None  # by hour, then by station
        self.answer = None  # if set, the reply to every request
        self.polls, self._last_path = 0, ""

    def __call__(self, asked):
        self.polls += asked.path <= self._last_path  # each goes through the days in order
        self._last_path = asked.path
        if self.answer is not None:
            return self.answer(asked) if callable(self.answer) else self.answer
        return self.day(asked)

    def day(self, asked, change=lambda hour, station, value: value):
        day = asked.path[-14:-4]
        hours = [hour for hour in DayRange.parse(f"{day}/{day}").hours() if hour <= self.newest()]
        self.no2 = {
            (h, s): change(h, s, value) for h in hours for s, value in self.readings.get(h, {}).items()
        }
        return self.e2_file(asked, day) if self.no2 else (404, "")

    def newest(self):
        return floor_hour(self.now() - self.lag) - HOUR


class LiveCity(Run):
    def __init__(self, path, folder, feed, clock, **settings):
        super().__init__(path, folder, **settings)
        self.path, self.feed, self._clock, feed.now = path, feed, clock, self.now

    def now(self):
        return datetime.fromtimestamp(time.time() + clock_offset_s(self._clock), UTC)

    def advance(self, span):
        set_clock(self._clock, self.now() + span)

    def map(self, hour):
        return self.maps.get(format_hour(hour))

    def measured(self, hour):
        """The readings that the hour's map rests on, or left out as faulty."""
        stations = self.map(hour)["stations"] if self.map(hour) else ()
        return {s["station"]: s["measured"] for s in stations if s["measured"] is not None}

    def until_caught_up(self, since=TRAIN.end):
        hours = hours_between(since, self.feed.newest() + HOUR)
        self.until(lambda: all(map(self.measured, hours)), f"maps up to {self.feed.newest()}")

    def pass_time(self, span):
        before = self.feed.newest()
        self.advance(span)
        self.until_caught_up(before)

    def alerts(self):
        return list(dict.fromkeys((alert.hour, alert.state) for _, alert in self.bus.events(ALERTS)))

    def list_stations(self, rows):
        (self.path / "stations.csv").write_text("".join(rows))


def set_clock(path, moment):
    (partial := path.with_suffix(".partial")).write_text(str(moment.timestamp() - time.time()))
    partial.replace(path)


@contextlib.contextmanager
def live_city(scratch, days, lag, others=(), config="", **settings):
    """Its folder has the training days, and all stations but the last, which is kept in ``spare_station``.

    The readings of ``others`` are left in ``unsent``, until the test hands them to the feed.
    """
    path, clock = scratch / "town", scratch / "clock"
    simulate(path, TRAIN.last, name="town", train_days=3, replay_days=1, rings=9)
    shutil.rmtree(path / "traffic")
    truths = simulate_readings(days)
    truth = truths["no2"]
    codes = CityFolder(path).stations.ids
    hours = DayRange(TRAIN.first, TRAIN.last + timedelta(days)).hours()
    for key in ("no2", *others):
        write_table(
            path / key / f"{key}.csv", key, TRAIN.hours(), codes, truths[key][: len(TRAIN.hours()), :, None]
        )
    *listed, spare = (path / "stations.csv").read_text().splitlines(keepends=True)
    feed = Feed(
        {h: dict(zip(codes, row.tolist(), strict=True)) for h, row in zip(hours, truth, strict=True)}, lag
    )
    set_clock(clock, TRAIN.end + HOUR + lag + 5 * MINUTE)
    with server(feed) as site, pytest.MonkeyPatch.context() as patch:
        (path / "city.toml").write_text(
            f'name = "town"\ntimezone = "UTC"\nsimulated = true\ntrain = "{TRAIN}"\n{config}'
            f'[sources.lcsqa]\nurl = "{site.url}"\n'
        )
        patch.setenv(CLOCK, str(clock))
        with LiveCity(path, scratch / "run", feed, clock, **settings) as city:
            city.list_stations(listed)
            city.stations, city.spare_station = listed, spare
            city.unsent = {key: dict(zip(hours, truths[key].tolist(), strict=True)) for key in others}
            city.start()
            city.until_caught_up()
            yield city


def simulate_readings(days):
    """Each pollutant's (T, S) for the training days and so many more. The same seed lays out the same town."""
    rng = np.random.default_rng(0)
    town = lay_out(rng, 9)
    hours = np.arange(24 * (len(TRAIN.hours()) // 24 + days))
    truths = live_through(town, hours % 24, hours // 24 % 7 < 2, rng).concentrations(town.station_xy)
    return {
        key: np.maximum(truth + rng.normal(0, 1, truth.shape), 1).round(1) for key, truth in truths.items()
    }
