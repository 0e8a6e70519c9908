from datetime import UTC, datetime

import numpy as np
import pytest

from streetair.core.city.places import Places
from streetair.core.config import SourceConfig
from streetair.core.hours import HOUR, floor_hour
from streetair.errors import InputError, UnavailableError
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.sources import SOURCES, changes
from streetair.inputs.sources.http import HttpClient
from streetair.inputs.sources.interface import Query
from streetair.inputs.sources.watched_folder import WatchedFolder
from tests.outside import KEY, Providers, hours_between, moment, server
from tests.streetair.inputs.folder import towns

NOON = moment("2025-06-01T12:00")
PLACES = Places(("PA18", "B"), ("", ""), np.zeros((2, 2)), ("FR04004", "FR2"), ("", ""))


def fetching(site, name, start=NOON, end=NOON + 36 * HOUR, key=KEY, **ids):
    query = Query(start, end, SourceConfig(url=site.url, ids=ids), (2.35, 48.85), key)
    return SOURCES[name].fetch(HttpClient(key, sleep=lambda _: None), query)


@pytest.fixture
def outside():
    providers = Providers()
    providers.sent = sent = {}
    with server(providers) as site:

        def said(name, start=NOON - 12 * HOUR, end=NOON + 36 * HOUR, key=KEY, **ids):
            deliveries = list(fetching(site, name, start, end, key, **ids))
            return {
                s.hour: changes.with_finality(s)
                for s in changes.restate(
                    SOURCES[name].kind.replace("readings", "no2"),
                    deliveries,
                    PLACES,
                    start,
                    sent.get,
                    city="c",
                    source=name,
                )
            }

        providers.said, providers.asked, providers.url = said, site.asked, site.url
        yield providers


def test_every_no2_source_puts_one_reading_in_the_same_hour(outside):
    outside.no2 = {(NOON, code): 31.5 for code in ("FR04004", "PA18", "7")} | {(NOON + HOUR, "7"): None}
    for statements in (outside.said("lcsqa"), outside.said("airparif"), outside.said("openaq", PA18=7)):
        assert {hour: s.values for hour, s in statements.items() if s.values} == {NOON: {"PA18": 31.5}}
    assert "/sharing/rest/content/items/2025NO2/data" in [asked.path for asked in outside.asked]


def test_a_day_whose_file_does_not_exist_yet_is_not_spoken_of(outside):
    outside.no2 = {(NOON, "FR2"): 10}
    assert list(outside.said("lcsqa")) == hours_between(NOON - 12 * HOUR, NOON + 12 * HOUR)


def test_a_spoilt_day_or_a_removed_sensor_is_reported_and_costs_only_itself(outside):
    outside.no2, outside.broken = {(NOON + 24 * HOUR, "7"): 10}, {"2025-06-01"}
    for name, words in (("lcsqa", "2025-06-01"), ("openaq", "no sensor for PA18")):
        deliveries = fetching(outside, name, PA18=404, B=7)
        assert [table.values.item() for table in next(deliveries).tables] == [10]
        with pytest.raises(InputError, match=words):
            next(deliveries)


@pytest.mark.parametrize("name", ["open_meteo", "openaq"])
def test_a_page_that_echoes_the_key_is_not_quoted(name):
    with server(lambda _: f"Denied,{KEY}\nAsk,{KEY}\n") as site, pytest.raises(UnavailableError) as raised:
        list(fetching(site, name, B=7))
    assert "s3cret" not in str(raised.value)


def test_airparifs_title_may_have_more_words(outside):
    outside.no2 = {(moment("2024-01-01"), "PA18"): 9}
    outside.said("airparif", moment("2024-01-01"), moment("2024-01-02"))
    assert "Mesures2024NO2" in outside.asked[-1].path


def test_airparifs_error_sent_as_200_and_a_year_that_it_lacks(outside):
    with pytest.raises(UnavailableError, match=r"an error sent as 200.*does not exist"):
        outside.said("airparif", **{"2025": "withdrawn"})
    with pytest.raises(InputError, match="no NO2 file for 2019"):
        outside.said("airparif", moment("2019-01-01"), moment("2019-01-02"))


def test_openaq_is_read_to_its_last_page_and_needs_its_key(outside):
    hours = hours_between(NOON, NOON + 2100 * HOUR)
    outside.no2 = {(hour, "7"): 20 for hour in hours}
    assert (
        sum(len(s.values) for s in outside.said("openaq", hours[0], hours[-1] + HOUR, B=7).values()) == 2100
    )
    assert [asked.query["page"] for asked in outside.asked] == ["1", "2", "3"]
    for key, words in ((None, "STREETAIR_OPENAQ_KEY"), ("wrong", "401.*credentials ….*check the key")):
        with pytest.raises(InputError, match=words):
            outside.said("openaq", key=key, B=7)


def test_open_meteo_joins_the_archive_and_the_forecast_and_takes_nulls(outside):
    end = floor_hour(datetime.now(UTC)) - HOUR
    weather = outside.said("open_meteo", end - 240 * HOUR, end, key=None)
    assert [asked.path for asked in outside.asked] == ["/v1/archive", "/v1/forecast"]
    assert list(weather) == hours_between(end - 240 * HOUR, end)
    assert all(
        (s.temperature, s.wind_speed) == (None if h.hour == 3 else h.hour, 5) for h, s in weather.items()
    )


def test_paris_counts_come_by_the_end_of_their_hour_and_days_late(outside):
    outside.flow = {(NOON + 11 * HOUR, "B"): 700, (NOON, "B"): None}
    counts = outside.said("paris_counts")
    assert max(counts) == NOON + 11 * HOUR and counts[max(counts)].flow == {"B": 700}
    assert (counts[NOON].flow, counts[NOON].occupancy) == ({}, {"B": 12.5})


def test_only_what_changed_is_sent(outside):
    def news():
        fresh = [s for s in outside.said("lcsqa").values() if changes.is_news(s, outside.sent.get(s.hour))]
        outside.sent.update((s.hour, s) for s in fresh)
        return [((s.hour - NOON) // HOUR, s.values, s.final) for s in fresh]

    outside.no2 = {(NOON, "FR2"): 10, (NOON, "FR04004"): 11, (NOON + HOUR, "FR2"): 12}
    assert news() == [(0, {"PA18": 11, "B": 10}, True), (1, {"B": 12}, False)]
    assert news() == []
    outside.no2 |= {(NOON + HOUR, "FR04004"): 13, (NOON - 8 * HOUR, "FR2"): 5}
    assert news() == [(-8, {"B": 5}, True), (1, {"PA18": 13, "B": 12}, True)]
    outside.no2 |= {(NOON, "FR2"): 99, (NOON - 8 * HOUR, "FR2"): None}
    assert news() == [(-8, {}, False), (0, {"PA18": 11, "B": 99}, True)]


@pytest.mark.parametrize("reply", [(500, "sorry"), (403, "no"), (422, "{}"), "<html>", {"results": [{}]}, {}])
def test_an_openaq_sensor_that_fails_in_any_way_costs_only_itself(outside, reply):
    outside.no2 = {(NOON, "7"): 10}
    with server(lambda asked: reply if "/5/" in asked.path else outside(asked)) as site:
        deliveries = fetching(site, "openaq", PA18=5, B=7)
        assert [table.values.item() for table in next(deliveries).tables] == [10]
        with pytest.raises(UnavailableError, match="OpenAQ failed for PA18"):
            next(deliveries)


def test_what_a_reply_merely_lacks_stands_as_it_was(outside):
    outside.no2, outside.flow = {(NOON, "5"): 10, (NOON, "7"): 20}, {(NOON, "B"): 700, (NOON, "PA18"): 300}
    outside.sent[NOON] = outside.said("openaq", PA18=5, B=7)[NOON]
    for outside.no2, expected in (({}, 20), ({(NOON, "7"): 21}, 21)):
        assert outside.said("openaq", PA18=5, B=7)[NOON].values == {"PA18": 10, "B": expected}
    outside.sent.clear()
    outside.sent[NOON] = outside.said("paris_counts")[NOON]
    outside.flow = {(NOON, "B"): None}
    assert outside.said("paris_counts")[NOON].flow == {"PA18": 300}


def test_the_watched_folder_sees_changes_and_keeps_the_last_good_table_of_a_broken_file(tmp_path):
    towns.folder(tmp_path, {"no2/a.csv": "hour,station,no2\n2025-06-01T12:00Z,A,10\n"})
    told = []
    watched = WatchedFolder(CityFolder(tmp_path, set_aside=told.append), "no2")

    def values():
        return [table.values.item() for table in watched.delivery(NOON, NOON + HOUR).tables]

    assert watched.refresh(PLACES) and values() == [10] and not watched.refresh(PLACES)
    (tmp_path / "no2/a.csv").write_text("hour,sta")
    (tmp_path / "no2/b.csv").write_text("hour,station,no2\n2025-06-01T12:00Z,B,20\n")
    assert watched.refresh(PLACES) and values() == [10, 20]
    assert "a.csv" in str(*told) and watched.unreadable == {tmp_path / "no2/a.csv"}
    (tmp_path / "no2/a.csv").unlink()
    assert watched.refresh(PLACES) and values() == [20] and not watched.unreadable


def test_a_missing_e2_file_may_be_forbidden_but_not_all_of_them(outside):
    outside.no2 = {(NOON, "FR2"): 10}
    with server(lambda asked: outside(asked) if "06-01" in asked.path else (403, "AccessDenied")) as site:
        assert [delivery.start for delivery in fetching(site, "lcsqa", key=None)] == [NOON]
        with pytest.raises(InputError, match=r"403 AccessDenied$"):
            list(fetching(site, "lcsqa", NOON + 24 * HOUR, NOON + 72 * HOUR, key=None))


def test_a_silent_openaq_sensor_is_no_failure_and_is_looked_up_once_a_day(outside):
    client = HttpClient(KEY)
    query = Query(NOON, NOON + HOUR, SourceConfig(url=outside.url, ids={"B": 7}), (2.35, 48.85), KEY)
    for _ in range(2):
        assert [delivery.tables for delivery in SOURCES["openaq"].fetch(client, query)] == [[]]
    assert [asked.path for asked in outside.asked].count("/sensors/7") == 1


def test_a_key_with_no_archive_gets_three_months_of_weather_and_is_told_what_to_do_for_more(outside):
    outside.has_archive, end = False, floor_hour(datetime.now(UTC)) - 240 * HOUR
    weather = outside.said("open_meteo", end - 24 * HOUR, end)
    assert [statement.wind_speed for statement in weather.values()] == [5] * 24
    with pytest.raises(InputError, match=r"Professional plan.*92 days.*STREETAIR_OPEN_METEO_KEY"):
        outside.said("open_meteo", end - 2400 * HOUR, end)
