"""The aggregator on the real broker and Valkey, with a clock that the test moves."""

import itertools
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from streetair.core.hours import HOUR, format_hour
from streetair.errors import UnavailableError
from streetair.events.inputs import ColourEvent, CountEvent, SensorEvent, WeatherEvent
from streetair.events.topics import HOURS
from streetair.inputs.sources import SOURCES
from streetair.runtime.bus import Location
from streetair.runtime.worker import Worker
from streetair_services.aggregator import awaited_live
from streetair_services.aggregator.aggregation import Aggregator
from streetair_services.aggregator.lags import Lags
from tests.system.harness import Run

FRESH_HOURS = (datetime(2030, 1, 1, tzinfo=UTC) + 10 * n * HOUR for n in itertools.count())


class Bench:
    def __init__(self, settings, live=False):
        self.service, self.hour = Worker("aggregator", settings).services["town"], next(FRESH_HOURS)
        self.now = (self.hour + HOUR).timestamp()
        if live:
            self.service.replay = None
        self.restart()

    def restart(self):
        self.aggregator = Aggregator(self.service, {"sensors"}, lambda: self.now)

    def learn_deadlines(self):
        """From the lags that follow, and none of another test's."""
        self.service.settings = self.service.settings.model_copy(update={"deadline_s": None})
        self.service.store.redis.flushall()
        self.restart()

    def says(self, kind, minutes=0, source="a", **fields):
        return kind(
            city="town", hour=self.hour, source=source, issued_at=self.hour + minutes * HOUR / 60, **fields
        )

    def deliver(self, part):
        self.service.send(part)
        self.aggregator.accept(part)

    def wait(self, seconds):
        self.now += seconds
        self.aggregator.tick()

    def sent(self, hour=None):
        return [
            event
            for _, event in self.service.bus.events(HOURS, f"town/{format_hour(hour or self.hour)}".__eq__)
        ]


@pytest.fixture(scope="module")
def bench(town, tmp_path_factory):
    with Run(town.path, tmp_path_factory.mktemp("run"), deadline_s=600, grace_s=60) as run:
        run.start_servers()
        benches = []

        def make(live=False):
            if benches:
                benches.pop().service.bus.close()
            benches.append(Bench(run.settings, live))
            return benches[0]

        yield make
        benches.pop().service.bus.close()


WAIT, EMPTY = "the deadline passes", "Redis is emptied"


@settings(max_examples=25)
@given(
    st.lists(st.integers(0, 8), max_size=6).flatmap(
        lambda more: st.permutations([*range(9), *more, WAIT, EMPTY])
    )
)
def test_any_order_and_any_repeats_give_the_same_last_revision(bench, order):
    b = bench()
    frame = {"frames_in_hour": 2, "geometry": "g"}
    inputs = [
        b.says(SensorEvent, 1, values={"A": 10, "B": 20}),
        b.says(SensorEvent, 2, values={"A": 99}),
        b.says(SensorEvent, 3, values={"A": 10, "B": 20}),  # corrected back
        b.says(SensorEvent, 1, "b", values={"C": 30}),
        b.says(WeatherEvent, temperature=5),
        b.says(CountEvent),
        b.says(ColourEvent, minute=0, pixels=b"x\x01\x03\x00\x00\x00\x00\x01", **frame),
        b.says(ColourEvent, 9, minute=0, gap="expired", **frame),  # a later report that it was lost
        b.says(ColourEvent, minute=30, gap="blank", **frame),
    ]
    for step in order:
        if step == WAIT:
            b.wait(700)
        elif step == EMPTY:
            b.service.store.redis.flushall()
        else:
            b.deliver(inputs[step])
    b.wait(700)
    sent = b.sent()
    assert sent[-1].complete and sent[-1].inputs == tuple(inputs[i] for i in (6, 8, 5, 2, 3, 4))
    assert [event.revision for event in sent] == sorted(event.revision for event in sent)


def test_an_hour_waits_for_its_deadline_and_late_data_join_it(bench):
    b = bench()
    b.aggregator.accept(sensors := b.says(SensorEvent, values={"A": 10}))
    b.wait(599)
    assert b.sent() == []
    b.wait(2)
    b.aggregator.accept(sensors)
    b.wait(86_400)
    b.aggregator.accept(weather := b.says(WeatherEvent, temperature=5))
    assert [(e.revision, e.complete, e.inputs) for e in b.sent()] == [
        (1, False, (sensors,)),
        (2, False, (sensors, weather)),
    ]


def test_an_hour_of_history_that_is_then_replayed_is_drawn_once(bench):
    b = bench()
    for minutes, backfill in ((0, True), (1, False)):
        for kind, fields in {
            SensorEvent: {"values": {"A": 10}},
            WeatherEvent: {},
            CountEvent: {},
            ColourEvent: {"minute": 0, "frames_in_hour": 1, "geometry": "g"},
        }.items():
            b.aggregator.accept(b.says(kind, minutes, backfill=backfill, **fields))
    assert [(e.revision, e.complete, e.backfill) for e in b.sent()] == [(1, True, True), (2, True, False)]


def test_a_live_input_that_overtakes_an_hours_history_does_not_hold_it_up(bench):
    b = bench(live=True)
    b.aggregator.accept(b.says(WeatherEvent, 1))
    for kind, fields in {
        WeatherEvent: {},
        CountEvent: {},
        ColourEvent: {"minute": 0, "frames_in_hour": 1, "geometry": "g"},
        SensorEvent: {"values": {"A": 10}},
    }.items():
        b.aggregator.accept(b.says(kind, backfill=True, **fields))
    assert [(e.revision, e.complete, e.backfill) for e in b.sent()] == [(1, True, True)]
    b.wait(700)
    assert [(e.revision, e.backfill) for e in b.sent()] == [(1, True), (2, False)]


def test_saying_the_same_again_later_is_no_new_revision(bench):
    b = bench(live=True)
    for minutes in (1, 2):
        b.aggregator.accept(b.says(SensorEvent, minutes, values={"A": 10}))
    assert {(event.revision, event.complete) for event in b.sent()} == {(1, True)}


def test_live_the_clock_sends_each_silent_hour_on_time(bench):
    b = bench(live=True)
    b.wait(0)
    for n in range(4):
        b.wait(599)
        assert b.sent(b.hour + n * HOUR) == []
        b.wait(2)
        assert [(event.inputs, event.complete) for event in b.sent(b.hour + n * HOUR)] == [((), False)]
        b.wait(3600 - 601)


def test_a_live_hour_that_is_later_named_for_training_keeps_its_map(bench):
    b = bench(live=True)
    b.aggregator.accept(b.says(SensorEvent, values={"S01": 20}))
    for kind, fields in ((SensorEvent, {"values": {}}), (WeatherEvent, {}), (CountEvent, {})):
        b.aggregator.accept(b.says(kind, 90, "files", backfill=True, **fields))
    b.wait(700)
    assert [event.revision for event in b.sent()] == [1]


def test_each_feed_has_its_own_lag_and_the_operators_files_do_not_hide_it(bench):
    b = bench(live=True)
    b.learn_deadlines()
    lags = Lags(b.service)
    for _ in range(4):
        b.hour += HOUR
        lags.observe(b.says(SensorEvent, 61, "files", values={}, withdrawn=("S01",)))
        lags.observe(b.says(SensorEvent, 60 + 20, "quick", values={"S02": 20}))
        lags.observe(b.says(SensorEvent, 60 + 90, "slow", values={"S03": 20}))
        lags.observe(b.says(SensorEvent, 60 + 600, "files", values={"S03": 21}))  # a correction
    assert lags.deadline_s(["sensors"], b.hour.timestamp()) == (90 + 15) * 60


def test_a_live_hour_waits_as_long_as_its_feed_is_usually_late_whatever_old_hours_it_sends(bench):
    b = bench(live=True)
    b.learn_deadlines()
    for minutes, backfill in [(9000, True)] * 3 + [(60 + 100, False)] * 3:
        b.hour += HOUR
        b.aggregator.accept(b.says(SensorEvent, minutes, values={"A": 10}, backfill=backfill))
    for minutes in (700, 800, 900):
        b.aggregator.accept(b.says(SensorEvent, minutes, values={"A": minutes}))  # corrections
    b.hour += HOUR
    b.now = (b.hour + HOUR).timestamp()
    b.wait(0)
    b.wait((100 + 15) * 60 - 1)
    assert b.sent() == []
    b.wait(2)
    assert len(b.sent()) == 1


def test_an_overdue_hour_waits_for_the_rest_of_a_burst(bench):
    b = bench()
    b.wait(5000)
    for part in (b.says(SensorEvent, values={"A": 10}), b.says(WeatherEvent, temperature=5)):
        b.aggregator.accept(part)
        b.wait(59)
    b.wait(2)
    assert [len(event.inputs) for event in b.sent()] == [2]


def test_a_waiting_hour_still_goes_out_when_redis_is_emptied_and_nothing_more_comes(bench):
    b = bench()
    b.deliver(sensors := b.says(SensorEvent, values={"A": 10}))
    b.service.store.redis.flushall()
    b.wait(0)
    b.wait(700)
    assert [event.inputs for event in b.sent()] == [(sensors,)]


@pytest.mark.parametrize("revisions", [1, 2])
def test_a_revision_that_the_broker_lost_is_made_good_and_its_number_not_used_again(
    bench, monkeypatch, revisions
):
    b = bench(live=True)
    *kept, last = parts = [b.says(SensorEvent, 0, source, values={source: 10}) for source in "ab"[:revisions]]
    for part in kept:
        b.deliver(part)
    b.service.send(last)
    with monkeypatch.context() as patch:
        patch.setattr(b.service, "send", lambda event: Location(0, 10**6))
        b.aggregator.accept(last)
    b.service.send(weather := b.says(WeatherEvent, temperature=5))
    b.restart()
    b.wait(0)
    assert [(event.revision, event.inputs) for event in b.sent()][-1:] == [(revisions + 1, (*parts, weather))]


def test_a_late_input_whose_hour_could_not_be_sent_still_joins_the_earlier_ones(bench, monkeypatch):
    def refuse(event):
        raise UnavailableError("the broker is down")

    b = bench(live=True)
    b.aggregator.accept(sensors := b.says(SensorEvent, values={"A": 10}))
    weather = b.says(WeatherEvent, temperature=5)
    with monkeypatch.context() as patch, pytest.raises(UnavailableError):
        patch.setattr(b.service, "send", refuse)
        b.aggregator.accept(weather)
    b.aggregator.accept(weather)
    assert [(event.revision, event.inputs) for event in b.sent()] == [
        (1, (sensors,)),
        (2, (sensors, weather)),
    ]


def test_a_live_hour_waits_for_the_weather_only_if_a_source_gives_it_and_never_for_counts(town):
    def awaited(*kinds):
        sources = {name: {} for name, source in SOURCES.items() if source.kind in kinds}
        return awaited_live(SimpleNamespace(config=replace(town.config, sources=sources, capture=None)))

    assert (awaited("sensors", "counts"), awaited("weather")) == ({"sensors"}, {"sensors", "weather"})
