"""The forecaster in a live city whose feed is 90 minutes late. The tests follow on."""

import numpy as np
import pytest

from streetair.client import Client
from streetair.core.hours import HOUR, format_hour
from streetair.events.topics import DEAD_LETTERS, FORECAST
from tests.outside import Providers, server
from tests.system.live import MINUTE, live_city


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    weather = Providers()
    with server(weather) as site:
        config = f'alerts.no2.threshold = 150\n[sources.open_meteo]\nurl = "{site.url}"\n'
        with live_city(
            tmp_path_factory.mktemp("live"), 3, 90 * MINUTE, config=config, train_every_s=1e9, grace_s=1
        ) as city:
            weather.now, city.weather = city.now, weather
            with Client("town", city.settings.kafka) as city.client:
                yield city


def an_hour_later(city):
    """The summary of the forecast from the next hour's readings."""
    city.pass_time(HOUR)
    issued = format_hour(city.feed.newest())
    return city.until(
        lambda: (reply := city.api("/forecast").json()).get("issued") == issued and reply, "a forecast"
    )


def test_each_new_hour_gives_a_forecast_that_bridges_the_feeds_lag(city):
    reply = an_hour_later(city)
    assert (reply["weather"], reply["notes"], len(reply["hours"])) == ("forecast", [], 48)
    assert (
        reply["hours"][0]["hour"] < format_hour(city.now() - HOUR)
        and max(city.maps) < reply["hours"][2]["hour"]
    )
    forecast = city.client.forecast()
    assert [each.hour - each.issued for each in forecast] == [k * HOUR for k in range(1, 49)]
    assert "Open-Meteo (CC BY 4.0)" in forecast[0].credits
    assert city.client.to_geodataframe(forecast[5]).no2.tolist() == forecast[5].street_values
    assert len({record.key for record in city.bus.records(FORECAST)}) == 48
    spells = city.api("/forecast/cleanest", lat=45, lon=-14, to=format_hour(forecast[3].hour)).json()[
        "spells"
    ]
    assert sorted(spell["lead_h"] for spell in spells) == [2, 3, 4]


def test_a_restart_repeats_nothing_and_the_next_readings_check_the_forecast(city):
    city.restart("forecaster")
    city.until(lambda: city.metric("forecaster", "forecast_issued_timestamp_seconds"))
    before, end = city.client.forecast(), city.bus.end(FORECAST)
    city.restart("forecaster", "publisher")
    city.until(
        lambda: (
            city.metric("forecaster", "forecast_issued_timestamp_seconds")
            and city.api("/forecast").is_success
        )
    )
    assert city.bus.end(FORECAST) == end
    verified = an_hour_later(city)["hours"][0]["verified"]
    first_leads = {
        m.hour: m for _, m in city.bus.events(FORECAST) if m.lead_h == 1 and m.hour <= city.feed.newest()
    }
    errors = [
        s.value - city.feed.readings[hour][s.station] for hour, m in first_leads.items() for s in m.stations
    ]
    assert before[0].hour in first_leads and verified["readings"] == len(errors)
    assert verified["rmse"] == pytest.approx(np.sqrt(np.mean(np.square(errors))), abs=0.02)
    assert (
        city.metric("forecaster", "forecast_rmse_micrograms_per_cubic_meter", lead_h="1") == verified["rmse"]
    )


def test_an_episode_raises_an_early_warning_which_is_lifted_when_it_is_corrected(city):
    assert list(city.client.warnings(follow=False)) == []
    hour = city.feed.newest() + HOUR
    true = city.feed.readings[hour]
    city.feed.readings[hour] = {code: value + 300 for code, value in true.items()}
    assert an_hour_later(city)["warning"]["hour"] == format_hour(hour + HOUR)
    city.until(lambda: city.metric("forecaster", "early_warning_active"))
    city.feed.readings[hour] = true
    city.advance(6 * MINUTE)
    city.until(lambda: city.api("/forecast").json()["warning"] is None, "the revised forecast")
    assert [(w.state, w.issued) for w in city.client.warnings(follow=False)] == [
        ("expected", hour),
        ("lifted", hour),
    ]


def test_with_no_weather_forecast_it_goes_on_and_says_so(city):
    city.weather.weather_until = city.now()
    reply = an_hour_later(city)
    assert reply["weather"] == "none" and "wider" in reply["notes"][0]
    assert list(city.bus.events(DEAD_LETTERS)) == [] and city.told == []
