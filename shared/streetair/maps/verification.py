"""Checks the forecasts that were published against the readings that have come since."""

from collections.abc import Iterable
from datetime import datetime

import msgspec
import numpy as np

from streetair.core.arrays import Array
from streetair.core.hours import to_array
from streetair.core.observations import Observations
from streetair.events.forecasts import VerifiedSkill
from streetair.maps.forecasts import IssuedForecast
from streetair.science.evaluation.forecasts import is_inside
from streetair.science.forecast.timeline import LEADS_H, Timeline

VERIFIED_H = 7 * 24  # how far back the hours of issue go


class PastForecast(msgspec.Struct, frozen=True):
    issued: datetime
    stations: tuple[str, ...]
    packed: bytes  # float32 by lead and station: the value, the interval's two ends, and the three naive forecasts

    @classmethod
    def of(cls, forecast: IssuedForecast) -> "PastForecast":
        numbers = np.vstack([forecast.outlook.at_stations, forecast.naive])
        return cls(forecast.issued, forecast.bundle.city.stations.ids, numbers.astype("<f4").tobytes())

    def at(self, stations: tuple[str, ...]) -> Array:
        """(6, leads, S) NaN for a station that is new since."""
        numbers = np.frombuffer(self.packed, "<f4").reshape(6, len(LEADS_H), len(self.stations))
        columns = [self.stations.index(code) if code in self.stations else -1 for code in stations]
        return np.where(np.greater_equal(columns, 0), numbers[..., columns], np.nan)


def verify(forecasts: Iterable[PastForecast], sound: Observations) -> dict[int, VerifiedSkill]:
    """By lead, for those leads whose hours have readings."""
    pairs = [
        (
            each.at(sound.city.stations.ids),
            Timeline.of(sound, to_array([each.issued])[0] + np.array(LEADS_H)).measured,
        )
        for each in forecasts
    ]
    found = {}
    for row, lead_h in enumerate(LEADS_H if pairs else ()):
        numbers, observed = np.hstack([n[:, row] for n, _ in pairs]), np.hstack([o[row] for _, o in pairs])
        known = np.isfinite(observed) & np.isfinite(numbers[0])
        if known.any():
            (value, lower, upper, *naive), observed = numbers[:, known], observed[known]
            rmse, *of_naive = (
                round(float(np.sqrt(np.mean((p - observed) ** 2))), 2) for p in (value, *naive)
            )
            coverage = round(float(is_inside(observed, lower, upper).mean()), 3)
            found[lead_h] = VerifiedSkill(
                rmse=rmse, naive_rmse=min(of_naive), coverage=coverage, readings=len(value)
            )
    return found
