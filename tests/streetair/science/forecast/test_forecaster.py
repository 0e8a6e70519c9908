"""The stations' forecasts, on made-up series whose rules are known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from streetair.science.forecast import series
from streetair.science.forecast.forecaster import Forecaster, Issuer
from streetair.science.forecast.naive import NaiveForecasts
from streetair.science.forecast.spreading import with_interval
from streetair.science.forecast.timeline import Timeline
from streetair.science.forecast.weather import with_errors

START = np.datetime64("2024-01-01T00")  # a Monday


def wandering(rng, shape, memory):
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=shape), axis=0)


def made_up(days, by_wind=2.0, seed=0):
    """Five stations with a daily cycle, quiet weekends, shared and own anomalies, and calm that raises all."""
    rng, steps = np.random.default_rng(seed), np.arange(24 * days)
    is_off, speed = steps // 24 % 7 >= 5, 3 * np.exp(0.5 * wandering(rng, len(steps), 0.95))
    city = (
        np.sin(steps * np.pi / 12)
        - is_off
        + 0.5 * wandering(rng, len(steps), 0.9)
        - by_wind * np.log((1 + speed) / 4)
    )
    root = np.linspace(5, 8, 5) + city[:, None] + 0.3 * wandering(rng, (len(steps), 5), 0.7)
    weather = np.column_stack([10 + wandering(rng, len(steps), 0.95), speed, rng.uniform(0, 360, len(steps))])
    return Timeline(
        START + steps,
        steps % 24 + 24 * is_off,
        np.where(rng.random(root.shape) < 0.05, np.nan, root**2),
        weather,
    )


def first(timeline, days):
    return Timeline(*(part[: 24 * days] for part in timeline))


def scores(timeline, train_days, basis, lead_h):
    """The ratio to the best naive forecast, the interval's coverage, and its mean width."""
    coming = with_errors(timeline.weather, timeline.hours) if basis == "noisy" else timeline.weather
    issuer = Issuer(Forecaster.of_timeline(first(timeline, train_days)), timeline, basis, coming)
    issues = np.arange(24 * train_days, len(timeline.hours) - 48)
    observed, (values, margins, _) = timeline.measured[issues + lead_h], issuer(issues, lead_h)
    own, *naive = (
        np.sqrt(np.nanmean((p - observed) ** 2)) for p in (values, *issuer.situation.naive(issues, lead_h))
    )
    _, lower, upper = with_interval(values, margins)
    inside = ((lower <= observed) & (observed <= upper))[np.isfinite(observed)]
    return own / min(naive), inside.mean(), np.mean(upper - lower)


@pytest.mark.parametrize("lead_h", [1, 5, 24, 48])
def test_a_month_is_enough_to_beat_the_naive_forecasts_with_an_honest_interval(lead_h):
    towns = [scores(made_up(120, seed=seed), 30, "none", lead_h) for seed in range(4)]
    ratio, coverage, _ = np.mean(towns, axis=0)
    assert ratio < (1.02 if lead_h >= 24 else 0.97) and 0.85 < coverage < 0.95


def test_weather_helps_the_more_the_truer_it_is_and_narrows_the_interval():
    none, noisy, observed = (scores(made_up(200), 90, basis, 24) for basis in ("none", "noisy", "observed"))
    assert observed[0] + 0.05 < noisy[0] < none[0] - 0.05 and observed[2] < noisy[2] < none[2]
    assert all(0.85 < coverage < 0.95 for _, coverage, _ in (none, noisy, observed))


def test_a_weather_forecast_is_trusted_less_than_an_observation():
    fitted = Forecaster.of_timeline(made_up(90))
    assert 0.2 < fitted.with_forecast.city[23, -1] < fitted.with_observed.city[23, -1] - 0.15


def test_weather_that_explains_nothing_does_no_harm():
    assert scores(made_up(200, by_wind=0), 30, "noisy", 24)[0] < 1.02


def test_the_skill_that_it_states_is_what_later_days_show():
    timeline = made_up(240)
    rules = Forecaster.of_timeline(first(timeline, 120)).without_weather
    assert rules.rmse[5] / rules.naive_rmse[5] == pytest.approx(scores(timeline, 120, "none", 6)[0], abs=0.06)
    assert np.isnan(Forecaster.of_timeline(first(timeline, 2)).without_weather.rmse).all()


def test_a_late_station_is_bridged_and_one_that_has_closed_gets_no_forecast():
    timeline = made_up(45)
    fitted, issue, measured = (
        Forecaster.of_timeline(first(timeline, 30)),
        np.array([24 * 42]),
        timeline.measured.copy(),
    )
    measured[issue[0] - 3 :, 0] = measured[24 * 33 :, 1] = np.nan
    whole, gappy = (
        Issuer(fitted, t, "none", t.weather)(issue, 3).values[0]
        for t in (timeline, timeline._replace(measured=measured))
    )
    assert np.isnan(gappy[1]) and np.delete(gappy, 1) == pytest.approx(np.delete(whole, 1), rel=0.15)


@pytest.mark.parametrize("value", [0.0, 20.0, -1.0])
def test_readings_that_never_change_give_that_value(value):
    timeline = made_up(12)
    timeline = timeline._replace(
        measured=np.full_like(timeline.measured, value), weather=timeline.weather * np.nan
    )
    forecast = Issuer(Forecaster.of_timeline(timeline), timeline, "forecast", timeline.weather)(
        np.array([230]), 30
    )
    assert forecast.values == pytest.approx(max(value, 0), abs=0.01) and np.isfinite(forecast.margins).all()


def test_the_added_errors_have_a_forecasts_size_and_belong_to_their_hour():
    hours = START + np.arange(20_000)
    errors = with_errors(np.tile([10.0, 8.0, 180.0], (len(hours), 1)), hours) - [10, 8, 180]
    assert errors.std(axis=0)[:2] == pytest.approx([1.5, 1.2], rel=0.05)
    assert np.corrcoef(errors[1:, 0], errors[:-1, 0])[0, 1] == pytest.approx(0.8, abs=0.02)
    assert with_errors(np.tile([10.0, 8.0, 180.0], (9, 1)), hours[101:110]) - [10, 8, 180] == pytest.approx(
        errors[101:110]
    )


def test_the_naive_forecasts_are_the_last_reading_the_same_hour_of_the_last_known_day_and_the_usual():
    timeline = made_up(6)._replace(measured=np.arange(144.0)[:, None])
    naive = NaiveForecasts(timeline, np.full((144, 1), -7.0))
    found = {lead_h: naive(np.array([80]), lead_h).ravel().tolist() for lead_h in (1, 24, 25, 48)}
    assert found == {1: [80, 57, -7], 24: [80, 80, -7], 25: [80, 57, -7], 48: [80, 80, -7]}
    assert timeline.weekday[[0, 23, 24, 143]].tolist() == [0, 0, 1, 5]


def test_means_look_back_and_pass_over_gaps():
    assert series.trailing_mean(np.array([2, np.nan, np.nan, 4, 8]), 2) == pytest.approx(
        [2, 2, np.nan, 4, 6], nan_ok=True
    )
    assert series.same_hour_mean(np.arange(60.0), 2)[[5, 29, 53]].tolist() == [5, 17, 41]
