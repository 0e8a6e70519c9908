"""Fits the forecast of a pollutant's stations, and issues it."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import Array, masked_mean
from streetair.core.observations import Observations
from streetair.science.forecast import weather
from streetair.science.forecast.climate import Climate, calendar_predictors
from streetair.science.forecast.naive import usual_values
from streetair.science.forecast.rules import Rules, error_scale
from streetair.science.forecast.situation import Expected, Situation, roots
from streetair.science.forecast.timeline import Timeline

# Of the coming hours. Observed weather with a forecast's errors, ``noisy``, is taken as a forecast is.
WeatherBasis = Literal["none", "forecast", "noisy", "observed"]
_FOLDS = 5
_FEWEST_WEATHER_HOURS = 72


class StationForecasts(NamedTuple):
    """N forecasts of the S stations."""

    values: Array  # (N, S) µg/m³; NaN for a station that has none
    margins: Array  # (2, N, S) from √value down to the root of the lower end, and up to that of the upper
    city_margins: Array  # (2, N) the part of them that every place shares


@stored
@dataclass(frozen=True, eq=False)
class Forecaster:
    climate: Climate
    naive_usual: Array  # (WEEK_SLOTS, S)
    without_weather: Rules
    # None if training had no weather. The first was fitted to weather with a forecast's errors.
    with_forecast: Rules | None
    with_observed: Rules | None
    companion: "Forecaster | None" = None  # of the pollutant's companion

    @classmethod
    def fit(cls, observations: Observations) -> Self:
        """From readings that have been screened."""
        other = observations.companion
        companion = cls.fit(other) if other and len(other.reporting) else None
        return replace(cls.of_timeline(Timeline.of(observations)), companion=companion)

    @classmethod
    def of_timeline(cls, timeline: Timeline) -> Self:
        root, calendar = roots(timeline.measured), calendar_predictors(timeline)
        observed, noisy = (
            weather.predictors(each, timeline.local_hour)
            for each in (timeline.weather, weather.with_errors(timeline.weather, timeline.hours))
        )
        climate, has_readings = Climate.fit(root, calendar, observed), np.isfinite(root).any(axis=1)
        # Each block of days is judged by the climate of the others, as the days to come will be.
        folds = np.maximum(np.cumsum(has_readings) - 1, 0) * _FOLDS // max(has_readings.sum(), 1)
        usual, by_observed, by_noisy, naive_usual = np.empty((4, *root.shape))
        for inside in (folds == fold for fold in np.unique(folds)):
            fitted = np.where(inside[:, None], np.nan, timeline.measured)
            other = Climate.fit(roots(fitted), calendar, observed)
            usual[inside] = other.usual(calendar[inside])
            by_observed[inside], by_noisy[inside] = (
                other.weather(observed[inside]),
                other.weather(noisy[inside]),
            )
            naive_usual[inside] = usual_values(fitted, timeline.week_slot)[timeline.week_slot[inside]]
        situation = Situation(timeline, Expected(usual, by_observed, naive_usual), climate.loading)
        blind = Rules.fit(situation, None, folds)
        with_forecast = with_observed = None
        if (has_readings & np.isfinite(timeline.weather[:, 1])).sum() >= _FEWEST_WEATHER_HOURS:
            with_forecast = Rules.fit(situation, by_noisy, folds)
            with_observed = Rules.fit(situation, by_observed, folds)
            # Knowing less must never look surer.
            blind = replace(blind, margins=np.maximum(blind.margins, with_forecast.margins))
        whole_usual = usual_values(timeline.measured, timeline.week_slot)
        return cls(climate, whole_usual, blind, with_forecast, with_observed)

    def rules(self, basis: WeatherBasis) -> Rules | None:
        with_weather = self.with_observed if basis == "observed" else self.with_forecast
        return self.without_weather if basis == "none" else with_weather


class Issuer:
    """Issues forecasts at any hours of a timeline. Each uses no reading and no observed weather after its own."""

    def __init__(
        self, forecaster: Forecaster, timeline: Timeline, basis: WeatherBasis, coming: Array
    ) -> None:
        """``coming`` is (T, 3) the weather as it is forecast, which ``basis`` may say to ignore."""
        climate = forecaster.climate
        self._rules = forecaster.rules(basis) or forecaster.without_weather
        observed, ahead = (
            climate.weather(weather.predictors(each, timeline.local_hour))
            for each in (timeline.weather, coming)
        )
        expected = Expected(
            climate.usual(calendar_predictors(timeline)), observed, forecaster.naive_usual[timeline.week_slot]
        )
        self.situation = Situation(timeline, expected, climate.loading)
        self._ahead = None if self._rules is forecaster.without_weather else ahead

    def __call__(self, issues: Array, lead_h: int) -> StationForecasts:
        """``issues`` are rows of the timeline, each with a day before it."""
        rules, row = self._rules, lead_h - 1
        values = rules.values(self.situation, self._ahead, issues, lead_h)
        scale = error_scale(values, self.situation.unrest(lead_h)[issues], rules.usual_unrest[row])
        margins = np.multiply.outer(rules.margins[row], scale)
        return StationForecasts(values, margins, rules.city_share[row] * masked_mean(margins, 2))
