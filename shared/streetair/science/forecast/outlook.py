"""Coming hours, in the form in which a map's model takes past ones."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from streetair.core.arrays import Array
from streetair.core.observations import RECENT_HOURS, Conditions, Observations, StationReadings
from streetair.science.forecast.forecaster import Forecaster, Issuer, StationForecasts, WeatherBasis
from streetair.science.forecast.spreading import Spreading, with_interval
from streetair.science.forecast.timeline import Timeline
from streetair.science.models import Model

_LEAST_WEATHER = 0.75  # the share of the coming hours that a weather forecast must have


class Outlook(NamedTuple):
    # With the stations' forecasts as readings, the forecast weather, and the usual traffic.
    hours: Observations
    margins: Array  # as in Spreading

    @property
    def at_stations(self) -> Array:
        """(3, H, S) the stations' own forecasts, with their intervals."""
        return with_interval(self.hours.measured, self.margins[..., :-1])

    def spread_by(self, model: Model) -> Spreading:
        return Spreading(model, self.hours.conditions.hours, self.margins)


class Outlooks:
    def __init__(
        self, forecaster: Forecaster, sound: Observations, hours: Array, basis: WeatherBasis, coming: Array
    ) -> None:
        """For issues within these consecutive hours, from screened readings. ``coming`` is (T, 3) their weather."""
        self._like, self._timeline = sound, Timeline.of(sound, hours)
        self._coming = np.full(coming.shape, np.nan) if basis == "none" else coming
        self.issuer, self._companion = Issuer(forecaster, self._timeline, basis, self._coming), None
        if forecaster.companion and (other := sound.companion):
            self._companion = Issuer(forecaster.companion, Timeline.of(other, hours), basis, self._coming)

    def __call__(self, issues: Array, leads_h: Iterable[int]) -> Outlook:
        """One issue with any leads, or any issues with one lead."""
        like, leads_h = self._like, list(leads_h)
        rows = np.concatenate([issues + lead_h for lead_h in leads_h])
        own, other = (
            _joined(self.issuer, issues, leads_h),
            self._companion and _joined(self._companion, issues, leads_h),
        )
        values = (
            np.minimum(own.values, np.fmin(other.values, np.inf))
            if other and like.pollutant.part_of
            else own.values
        )
        conditions = Conditions(
            like.conditions.timezone,
            self._timeline.hours[rows],
            self._coming[rows],
            np.broadcast_to(np.float32(np.nan), (len(rows), *like.conditions.counts.shape[1:])),
            [()] * len(rows),
            like.conditions.calendar,
        )
        recent = np.broadcast_to(np.float32(np.nan), (*values.shape, RECENT_HOURS))
        beside = StationReadings(other.values, recent) if other else None
        hours = Observations(like.city, like.pollutant, conditions, values, recent, beside=beside)
        return Outlook(hours, np.dstack([own.margins, own.city_margins]))


def usable_basis(forecaster: Forecaster, basis: WeatherBasis, coming: Array) -> WeatherBasis:
    """``none`` if training had no weather, or too much of these (H, 3) coming hours' is missing."""
    has_enough = np.isfinite(coming[:, :2]).all(axis=1).mean() >= _LEAST_WEATHER
    return basis if has_enough and forecaster.rules(basis) else "none"


def _joined(issuer: Issuer, issues: Array, leads_h: list[int]) -> StationForecasts:
    values, margins, city_margins = zip(*(issuer(issues, lead_h) for lead_h in leads_h), strict=True)
    return StationForecasts(np.vstack(values), np.hstack(margins), np.hstack(city_margins))
