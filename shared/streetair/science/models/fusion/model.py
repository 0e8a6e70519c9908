"""Puts the parts of fusion together, and calibrates its interval on stations that it leaves out."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from streetair.core.archive import stored_as
from streetair.core.arrays import Array, masked_mean
from streetair.core.city.city import City, Sites
from streetair.core.memo import Memo, WeakMemo
from streetair.core.observations import Observations
from streetair.science.models.average import by_local_hour
from streetair.science.models.fusion.corrections import Corrections
from streetair.science.models.fusion.exposure import ExposureTerms, TrafficExposure
from streetair.science.models.fusion.gains import GAIN_RANGE, fit_gains
from streetair.science.models.fusion.hourly_anomaly import HourlyAnomaly
from streetair.science.models.fusion.mean_field import NO2_PRIOR, MeanField, Pattern, Prior, station_means
from streetair.science.models.interface import Model, Prediction
from streetair.science.physics.dispersion import Receptors

NORMAL_90 = 1.645
BLINDNESS = 0.08  # the share of the street term that is in doubt for each missing input
_CALIBRATED_SHARE = 0.92  # later days differ from those of the training, and then about 90% hold
_CALIBRATION_READINGS = 7500
_WHOLLY_WRONG = 2.0  # standard deviations, in the median hour


class _Hours(NamedTuple):
    """The stations' readings and exposures in T hours."""

    root: Array  # (T, S) √c
    exposures: ExposureTerms
    usual: Array  # (T,) the level that such an hour has


@stored_as("Fusion", mean_field="lasting", hourly_anomaly="passing")
@dataclass(frozen=True, eq=False)
class Fusion(Model):
    name = "fusion"
    exposure: TrafficExposure
    fitted: Array  # (k,) the stations that the next two were fitted to
    mean_field: MeanField
    hourly_anomaly: HourlyAnomaly
    usual_level: Array  # (24,) by local hour
    driver_range: Array  # (3, 4) the low, the mean and the high of the three drivers and the level
    gains: Array  # (4, 2) how g and h follow them
    width: float = NORMAL_90  # the interval's half-width, in standard deviations
    at_vertices: Receptors | None = None  # only bundles of format 1 have it, and nothing reads it
    corrections: Corrections | None = None  # a bundle of format 1 has none
    # What has been worked out for some sites, for as long as somebody holds on to them.
    _receptors: Memo = field(default_factory=WeakMemo, init=False, repr=False)
    _doubts: Memo = field(default_factory=WeakMemo, init=False, repr=False)
    _patterns: Memo = field(default_factory=WeakMemo, init=False, repr=False)

    @classmethod
    def fit(cls, observations: Observations, prior: Prior = NO2_PRIOR) -> Self:
        exposure, fitted = TrafficExposure.of(observations), observations.reporting
        every = exposure.at_the_stations(observations.conditions)
        root, xy = np.sqrt(np.maximum(observations.measured, 0)), observations.city.station_xy[fitted]
        hourly = np.dstack([every.street, every.city])[:, fitted]
        city, corrections = observations.city, Corrections.fit(observations, exposure)
        corrected = corrections.at(city, city.station_sites, exposure, exposure.at_stations)[fitted]
        design, means = np.hstack([hourly.mean(axis=0), corrected]), station_means(root[:, fitted])
        mean_field = MeanField.fit(xy, design, means, prior)
        loadings = hourly * mean_field.coefficients[1:3] + np.column_stack(
            [mean_field.offsets, np.zeros(len(xy))]
        )
        rest = root[:, fitted] - loadings.sum(axis=2)
        level = masked_mean(rest, 1)
        usual = np.nan_to_num(by_local_hour(level, observations), nan=mean_field.coefficients[0])
        expected = usual[observations.conditions.week_slot % 24]
        drivers = np.column_stack([every.drivers, np.where(np.isfinite(level), level, expected)])
        centred = drivers - drivers.mean(axis=0)
        gains = fit_gains(rest, loadings, centred)
        rest -= expected[:, None] + np.einsum(
            "ta,tsa->ts", centred @ gains, loadings - mean_field.mean_loading
        )
        hourly_anomaly = HourlyAnomaly.fit(
            xy, np.column_stack([np.ones(len(xy)), loadings.mean(axis=0)]), rest
        )
        span = np.array([drivers.min(axis=0), drivers.mean(axis=0), drivers.max(axis=0)])
        model = cls(exposure, fitted, mean_field, hourly_anomaly, usual, span, gains, corrections=corrections)
        return replace(model, width=model._calibrate(observations.city, _Hours(root, every, expected)))

    def predict(self, observations: Observations, sites: Sites) -> Prediction:
        city, conditions = observations.city, observations.conditions
        if sites is city.station_sites:
            there = at_stations = self.exposure.at_the_stations(conditions)
        else:
            receptors = self._receptors_at(city, sites)
            at_stations, there = self.exposure(conditions, self.exposure.at_stations, receptors)
        hours = _Hours(
            np.sqrt(np.maximum(observations.measured, 0)),
            at_stations,
            self.usual_level[conditions.week_slot % 24],
        )
        mean, variance = self._posterior(city, hours, sites, there)
        mean, margin = np.maximum(mean, 0), self.width * self._spread(city, hours, sites, variance)
        # The mean of a square is the square of the mean plus the variance.
        return Prediction(mean**2 + variance, np.maximum(mean - margin, 0) ** 2, (mean + margin) ** 2)

    def _posterior(
        self, city: City, hours: _Hours, sites: Sites, there: ExposureTerms
    ) -> tuple[Array, Array]:
        """(T, n) the mean and the variance of √c."""
        offset, among = self._patterns(city, lambda: self._at_stations(city))
        pattern, reach = self._patterns(
            sites, lambda: (self._pattern(city, sites), self.hourly_anomaly.smooth(city.station_xy, sites.xy))
        )
        stations, loadings = self._loadings(hours.exposures, offset), self._loadings(there, pattern.mean)
        weights = self._weights(hours, stations)
        residuals = hours.root - (stations @ weights)[..., 0]
        correction, variance = self.hourly_anomaly.condition(stations, among, residuals, loadings, reach)
        variance += weights[:, 1] ** 2 * self.mean_field.variance(pattern, there.street, there.city)
        return (loadings @ weights)[..., 0] + correction, variance + self._own_variance(there, loadings)

    def _weights(self, hours: _Hours, stations: Array) -> Array:
        """(T, 3, 1) of the loadings: the hour's usual level, and the two gains."""
        level = masked_mean(hours.root - stations[..., 1:].sum(axis=2), 1)
        level = np.where(np.isfinite(level), level, hours.usual)
        low, centre, high = self.driver_range
        drivers = np.clip(np.column_stack([hours.exposures.drivers, level]), low, high) - centre
        gain = np.clip(1 + drivers @ self.gains, *GAIN_RANGE)
        # The gains tilt the map about the stations' mean loading, and leave the level alone.
        return np.column_stack([hours.usual - (gain - 1) @ self.mean_field.mean_loading, gain])[..., None]

    def _own_variance(self, there: ExposureTerms, loadings: Array) -> Array:
        """(T, n) what no station can tell of a place."""
        return np.asarray(
            self._noise(there.street) + there.missing[:, None] * (BLINDNESS * (1 + loadings[..., 1])) ** 2
        )

    def _spread(self, city: City, hours: _Hours, sites: Sites, variance: Array) -> Array:
        """(T, n) the deviation behind the interval. Errors are smaller in clean hours, and larger by motorways."""
        if self.corrections is None:
            return np.sqrt(variance)
        level, doubt = (
            self.mean_field.level,
            self._doubts(sites, partial(self.corrections.doubt, city, sites.xy)),
        )
        measured, usual = masked_mean(hours.root, 1), hours.usual + self.mean_field.mean_loading.sum()
        now = np.clip(np.where(np.isfinite(measured), measured, usual) / level, 0.5, 2)[:, None]
        return np.asarray(
            np.sqrt(variance * now ** (2 * self.corrections.spread_with_level) + (doubt * now * level) ** 2)
        )

    def _receptors_at(self, city: City, sites: Sites) -> Receptors:
        if sites is city.station_sites:
            return self.exposure.at_stations
        return self._receptors(sites, lambda: self.exposure.receptors(city, sites))

    def _pattern(self, city: City, sites: Sites) -> Pattern:
        if self.corrections is None:
            return self.mean_field.at(sites.xy, np.empty((len(sites.xy), 0)))
        corrected = self.corrections.at(city, sites, self.exposure, self._receptors_at(city, sites))
        return self.mean_field.at(sites.xy, corrected)

    def _loadings(self, exposures: ExposureTerms, offset: Array) -> Array:
        _, street, city = self.mean_field.coefficients[:3]
        return np.stack(
            [np.ones_like(exposures.city), street * exposures.street + offset, city * exposures.city], axis=2
        )

    def _noise(self, street: Array) -> Array:
        """The noise at a place with no station. It is the stations' own, scaled up beside a road."""
        noise, known = self.hourly_anomaly.noise, self.mean_field.design[:, 1]
        return np.asarray((np.mean(noise / (1 + known / 4)) if len(noise) else 0.1) * (1 + street / 4))

    def _at_stations(self, city: City) -> tuple[Array, Array]:
        """p at every station, and their covariance. One that is new since training counts as any other place."""
        pattern = self._pattern(city, city.station_sites)
        offset, noise = (
            pattern.mean.copy(),
            np.full(len(city.stations), self._noise(np.array(2.0)) + 4 * self.mean_field.sigma**2),
        )
        offset[self.fitted], noise[self.fitted] = self.mean_field.offsets, self.hourly_anomaly.noise
        return offset, self.hourly_anomaly.smooth(city.station_xy, city.station_xy) + np.diag(noise)

    def _calibrate(self, city: City, hours: _Hours) -> float:
        """The width that holds 90% of a typical station's readings, when the mean field has not seen it."""
        if len(self.fitted) < 4:
            return NORMAL_90
        count = len(city.stations)
        rows = np.unique(np.linspace(0, len(hours.root) - 1, _CALIBRATION_READINGS // count + 10).astype(int))
        hours = _Hours(
            hours.root[rows], ExposureTerms(*(part[rows] for part in hours.exposures)), hours.usual[rows]
        )
        # Both parts of the model leave a station out in closed form, so nothing is fitted again.
        offset, among = self._at_stations(city)
        stations = self._loadings(hours.exposures, offset)
        weights = self._weights(hours, stations)
        error, variance = self.hourly_anomaly.left_out(
            stations, among, hours.root - (stations @ weights)[..., 0]
        )
        lasting_error, lasting_variance = self.mean_field.left_out()
        error[:, self.fitted] += weights[:, 1] * lasting_error
        variance[:, self.fitted] += weights[:, 1] ** 2 * lasting_variance - self.hourly_anomaly.noise
        variance = np.maximum(variance, 0) + self._own_variance(hours.exposures, stations)
        scores = (np.abs(error) / self._spread(city, hours, city.station_sites, variance)).T
        # A station that the prior gets wholly wrong would set the width for all, so it sits out.
        usable = [
            score for score in scores if np.isfinite(score).any() and np.nanmedian(score) < _WHOLLY_WRONG
        ]
        return (
            float(np.clip(np.nanquantile(np.concatenate(usable), _CALIBRATED_SHARE), 1, 3)) if usable else 3.0
        )
