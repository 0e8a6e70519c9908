"""Recognises a faulty sensor from its last 24 hours and from what the other stations lead BLUE to expect.

All tests but the first two are on √c, the square root of the concentration, in units of BLUE's own error. In a
city-wide episode every station rises, so BLUE expects the rise. The further the median station is from its usual
level, the wider the limits. Fireworks, dust and smoke raise particles at one station alone, so for those only a
reading that is too low can be a spike or a drift.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from streetair.core.archive import stored_as
from streetair.core.arrays import Array, masked_mean, row_medians
from streetair.core.observations import Observations
from streetair.core.pollutants import Pollutant
from streetair.science.models.blue import Blue

FAULTS = ("", "out_of_range", "stuck", "spike", "wrong_unit", "drift")
_OUT_OF_RANGE, _STUCK, _SPIKE, _WRONG_UNIT, _DRIFT = range(1, len(FAULTS))

STUCK_HOURS = 6
NEAR_ZERO = 5.0  # µg/m³
SPIKE_SIGMAS = 6.0
SHIFT_SIGMAS = ((3, 4.5), (8, 3.0), (24, 2.2))  # the limit on the mean error over the last so many hours
EPISODE_DOUBT = (
    0.3  # of BLUE's expectation, per standard deviation that the whole city is out of the ordinary
)
FEWEST_STATIONS = 4  # among fewer, nobody can tell which one is wrong
FEWEST_TRAINING_HOURS = 72
_BATCH = 1_000_000  # numbers in one array


@stored_as("FaultScreen")
@dataclass(frozen=True, eq=False)
class SensorScreen:
    blue: Blue  # of √c
    companion: "SensorScreen | None" = None  # for the readings of the pollutant's companion

    @classmethod
    def fit(cls, observations: Observations) -> Self:
        measured = observations.measured
        usable = is_plausible(measured, observations.pollutant) & (
            np.isfinite(measured).sum(axis=0) >= FEWEST_TRAINING_HOURS
        )
        blue = Blue.of_series(np.where(usable, np.sqrt(np.maximum(measured, 0)), np.nan))
        return cls(blue, cls.fit(other) if (other := observations.companion) else None)

    def passed(self, observations: Observations) -> Observations:
        """Without the faulty readings, of the pollutant and of its companion."""
        sound = observations.without_readings(self(observations) > 0)
        if self.companion is None or (other := observations.companion) is None:
            return replace(sound, beside=None)
        return sound.with_companion(self.companion.passed(other))

    def __call__(self, observations: Observations) -> Array:
        """(T, S) positions in FAULTS; 0 for a sound reading, and for none."""
        step = max(_BATCH // (24 * observations.measured.shape[1] + 1), 1)
        batches = (slice(start, start + step) for start in range(0, max(len(observations), 1), step))
        return observations.conditions.memo(
            (self, observations.readings_digest),
            lambda: np.concatenate([self._faults(observations.take(b)) for b in batches]).astype(np.int8),
        )

    def _faults(self, observations: Observations) -> Array:
        pollutant = observations.pollutant
        day = np.concatenate(
            [observations.recent, observations.measured[..., None].astype(np.float32)], axis=2
        )
        day = day.transpose(0, 2, 1).astype(float)  # (T, 24, S)
        faults = np.where(
            np.isfinite(observations.measured) & ~is_plausible(observations.measured, pollutant),
            _OUT_OF_RANGE,
            0,
        )
        day[~is_plausible(day, pollutant)] = np.nan
        # A faulty station distorts what is expected of the others, so only the worst is taken in each round.
        rows = np.arange(len(day))
        while len(rows):
            day[rows] = np.where(faults[rows, None] > 0, np.nan, day[rows])
            kind, severity = self._suspects(day[rows], pollutant)
            found, worst = np.flatnonzero(kind.any(axis=1)), np.where(kind > 0, severity, -1).argmax(axis=1)
            rows = rows[found]
            faults[rows, worst[found]] = kind[found, worst[found]]
        return faults

    def _suspects(self, day: Array, pollutant: Pollutant) -> tuple[Array, Array]:
        """(T, S) the fault that each station's last reading seems to have, and how far past its limit it is."""
        distinct, position = _distinct_hours(day)
        root = np.sqrt(np.maximum(distinct, 0))
        expected, deviation = self.blue.from_the_others(root)
        spread = np.sqrt(np.diag(self.blue.covariance))
        strangeness = np.abs(row_medians((root - self.blue.mean) / spread))
        error = (root - expected) / (
            np.maximum(deviation, 0.05) + EPISODE_DOUBT * spread * np.fmax(strangeness - 1, 0)
        )
        error /= pollutant.screening_tolerance
        if pollutant.has_local_episodes:
            error = np.minimum(error, 0)
        error, expected = error[position], (np.maximum(expected, 0.1) ** 2)[position]
        present = np.isfinite(day[:, -1])
        judged = np.isfinite(error[:, -1]) & (
            np.isfinite(error[:, -1]).sum(axis=1, keepdims=True) >= FEWEST_STATIONS
        )
        known_error = np.where(np.isnan(error), 0, error)
        now = known_error[:, -1]

        spike = np.abs(now) / SPIKE_SIGMAS * (np.abs(day[:, -1] - expected[:, -1]) > 25)
        is_sudden = (spike > 1) & ~(np.abs(error[:, -2]) > SPIKE_SIGMAS / 2)
        shift = np.zeros(now.shape)
        for hours, sigmas in SHIFT_SIGMAS:
            # Errors are capped, so that one spike is not taken for a shift in the hours after it.
            mean = known_error[:, -hours:].clip(-2 * sigmas, 2 * sigmas).mean(axis=1)
            shift = np.maximum(shift, np.abs(mean) / sigmas * (now * np.sign(mean) > 1.5))
        ratio = np.nan_to_num(masked_mean(day[:, -8:] / expected[:, -8:], 1), nan=1.0)
        factor = pollutant.ug_per_ppb or np.nan  # particles have none
        slips = 1 / factor, factor  # ppb for µg/m³, and a conversion made twice
        by_unit = (np.abs(ratio[..., None] / slips - 1) < 0.15).any(axis=2) | (ratio < 0.01)

        stuck = self._is_stuck(day, expected) & ~(pollutant.runs_out & (day[:, -1] < NEAR_ZERO))
        kind = np.select(
            [present & stuck, judged & is_sudden, judged & (np.maximum(shift, spike) > 1)],
            [_STUCK, _SPIKE, np.where(by_unit, _WRONG_UNIT, _DRIFT)],
        )
        return kind, np.where(stuck, np.inf, np.maximum(spike, shift))

    def _is_stuck(self, day: Array, expected: Array) -> Array:
        """Whole-number readings do repeat in clean, still air: unless the rest moved, it takes twice as long."""
        same, longer = day == day[:, -1:], slice(-2 * STUCK_HOURS, None)
        should_have_moved = np.ptp(expected[:, -STUCK_HOURS:], axis=1) > 5
        # Where nothing has ever varied, there is nothing to tell a stuck sensor from.
        any_moved = (~same & np.isfinite(day))[:, longer].any(axis=(1, 2))[:, None]
        can_move = any_moved | (np.diag(self.blue.covariance) > 1e-6)
        is_flat, is_long_flat = same[:, -STUCK_HOURS:].all(axis=1), same[:, longer].all(axis=1)
        return np.asarray((is_flat & should_have_moved) | (is_long_flat & can_move))


def _distinct_hours(day: Array) -> tuple[Array, Array]:
    """Consecutive windows share all hours but one. It gives each hour once, and where each window's hours are."""
    later, earlier = day[1:, :-1], day[:-1, 1:]
    follows = ((later == earlier) | (np.isnan(later) & np.isnan(earlier))).all(axis=(1, 2))
    position = np.append(0, np.cumsum(np.where(follows, 1, day.shape[1])))[:, None] + np.arange(day.shape[1])
    distinct = np.empty((position[-1, -1] + 1, day.shape[2]))
    distinct[position] = day
    return distinct, position


def is_plausible(measured: Array, pollutant: Pollutant) -> Array:
    low, high = pollutant.plausible
    return np.asarray((measured >= low) & (measured <= high))
