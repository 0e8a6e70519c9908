"""Puts the parts of fusion together, and calibrates its interval on stations that it leaves out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np

from streetair.core.archive import stored_as
from streetair.core.arrays import Array, masked_mean
from streetair.core.city.city import City, Sites
from streetair.core.memo import Memo, WeakMemo
from streetair.core.observations import Observations
from streetair.science.models.average import by_local_hour
from streetair.science.models.fusion.corrections import Corrections
from streetair.science.models.fusion.exposure import TrafficExposure
from streetair.science.models.fusion.gains import fit_gains
from streetair.science.models.fusion.hourly_anomaly import HourlyAnomaly
from streetair.science.models.fusion.mean_field import NO2_PRIOR, MeanField, Pattern, Prior, station_means
from streetair.science.models.fusion.posterior import Hours, Posterior, SiteTerms, joined, noise_scale
from streetair.science.models.interface import Model, Prediction
from streetair.science.physics.dispersion import Receptors

NORMAL_90 = 1.645
_CALIBRATED_SHARE = 0.92  # later days differ from those of the training, and then about 90% hold
_CALIBRATION_READINGS = 7500
_WHOLLY_WRONG = 2.0  # standard deviations, in the median hour
_BATCH = 1_000_000  # numbers in one array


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
    _site_terms: Memo = field(default_factory=WeakMemo, init=False, repr=False)
    _posteriors: Memo = field(default_factory=WeakMemo, init=False, repr=False)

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
        return replace(model, width=model._calibrate(observations.city, Hours(root, every, expected)))

    def predict(self, observations: Observations, sites: Sites) -> Prediction:
        city, conditions = observations.city, observations.conditions
        if sites is city.station_sites:
            there = at_stations = self.exposure.at_the_stations(conditions)
        else:
            receptors = self._receptors_at(city, sites)
            at_stations, there = self.exposure(conditions, self.exposure.at_stations, receptors)
        hours = Hours(
            np.sqrt(np.maximum(observations.measured, 0)),
            at_stations,
            self.usual_level[conditions.week_slot % 24],
        )
        posterior, terms = self._posterior(city), self._terms_at(city, sites)
        parts = [
            posterior(hours.take(rows), terms, there.take(rows)) for rows in _batches(len(conditions), city)
        ]
        mean, variance = map(np.concatenate, zip(*parts, strict=True))
        mean, margin = np.maximum(mean, 0), self.width * self._spread(city, hours, sites, variance)
        # The mean of a square is the square of the mean plus the variance.
        return Prediction(mean**2 + variance, np.maximum(mean - margin, 0) ** 2, (mean + margin) ** 2)

    @staticmethod
    def predict_folds(folds: Sequence["Fusion"], hour: Observations, unseen: Array) -> Array:
        """(F, S) what ``predict`` gives for one hour at the stations, by each fold without its (F, S) unseen ones.

        The arrays are so small that all folds together take little longer than one.
        """
        city, conditions = hour.city, hour.conditions
        hours = Hours(
            np.where(unseen, np.nan, np.sqrt(np.maximum(hour.measured, 0))),
            joined([fold.exposure.at_the_stations(conditions) for fold in folds]),
            np.array([fold.usual_level for fold in folds])[:, conditions.week_slot[0] % 24],
        )
        values = np.empty(unseen.shape)
        for rows in _batches(len(folds), city):
            posterior = joined([fold._posterior(city) for fold in folds[rows]])
            terms = joined([fold._terms_at(city, city.station_sites) for fold in folds[rows]])
            mean, variance = posterior(hours.take(rows), terms, hours.exposures.take(rows))
            values[rows] = np.maximum(mean, 0) ** 2 + variance
        return values

    def _spread(self, city: City, hours: Hours, sites: Sites, variance: Array) -> Array:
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
            np.sqrt(variance * now ** (2 * self.corrections.spread_with_level) + (doubt * (now * level)) ** 2)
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

    def _terms_at(self, city: City, sites: Sites) -> SiteTerms:
        def work_out() -> SiteTerms:
            [precision] = self._posterior(city).precision
            kriged = self.hourly_anomaly.krige(city.station_xy, precision, sites.xy)
            return SiteTerms(*(part[None] for part in (*self._pattern(city, sites), *kriged)))

        return self._site_terms(sites, work_out)

    def _posterior(self, city: City) -> Posterior:
        return self._posteriors(city, lambda: self._prepare(city))

    def _prepare(self, city: City) -> Posterior:
        """A station that is new since training counts as any other place."""
        mean_field, anomaly = self.mean_field, self.hourly_anomaly
        usual_noise = (
            np.mean(anomaly.noise / noise_scale(mean_field.design[:, 1])) if len(self.fitted) else 0.1
        )
        offset = self._pattern(city, city.station_sites).mean
        noise = np.full(len(city.stations), usual_noise * noise_scale(2.0) + 4 * mean_field.sigma**2)
        offset[self.fitted], noise[self.fitted] = mean_field.offsets, anomaly.noise
        return Posterior(
            slopes=mean_field.coefficients[None, 1:3],
            offset=offset[None],
            precision=np.linalg.inv(anomaly.smooth(city.station_xy, city.station_xy) + np.diag(noise))[None],
            variances=anomaly.variances[None, :3],
            noise=np.full((1, 1), usual_noise),
            driver_range=self.driver_range[None],
            gains=self.gains[None],
            mean_loading=mean_field.mean_loading[None],
        )

    def _calibrate(self, city: City, hours: Hours) -> float:
        """The width that holds 90% of a typical station's readings, when the mean field has not seen it."""
        if len(self.fitted) < 4:
            return NORMAL_90
        count = len(city.stations)
        rows = np.unique(np.linspace(0, len(hours.root) - 1, _CALIBRATION_READINGS // count + 10).astype(int))
        hours, posterior = hours.take(rows), self._posterior(city)
        # Both parts of the model leave a station out in closed form, so nothing is fitted again.
        weights, anomaly = posterior.regress(hours)
        error, variance = anomaly.left_out(posterior.precision, np.isfinite(hours.root))
        (lasting_error, lasting_variance), gain = self.mean_field.left_out(), weights[:, 1:2]
        error[:, self.fitted] += gain * lasting_error
        variance[:, self.fitted] += gain**2 * lasting_variance - self.hourly_anomaly.noise
        stations = posterior.loadings(hours.exposures, posterior.offset)
        variance = np.maximum(variance, 0) + posterior.own_variance(hours.exposures, stations)
        scores = (np.abs(error) / self._spread(city, hours, city.station_sites, variance)).T
        # A station that the prior gets wholly wrong would set the width for all, so it sits out.
        usable = [
            score for score in scores if np.isfinite(score).any() and np.nanmedian(score) < _WHOLLY_WRONG
        ]
        return (
            float(np.clip(np.nanquantile(np.concatenate(usable), _CALIBRATED_SHARE), 1, 3)) if usable else 3.0
        )


def _batches(count: int, city: City) -> list[slice]:
    """Of hours or folds, each of which takes a matrix over the stations."""
    step = max(_BATCH // max(len(city.stations) ** 2, 1), 1)
    return [slice(start, start + step) for start in range(0, max(count, 1), step)]
