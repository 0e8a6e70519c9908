"""The metrics that are read off the published maps."""

import math
from datetime import datetime

from streetair.core.hours import HOUR
from streetair.events.outputs import MapDescription
from streetair.runtime import metrics

ROLLING_HOURS = 24


class MapGauges:
    def __init__(self, city: str, pollutant: str) -> None:
        self._labels = city, pollutant
        self._recent: dict[datetime, MapDescription] = {}

    def observe(self, hourly: MapDescription, published_s: float, is_new: bool = True) -> None:
        labels, before = self._labels, self._recent.get(hourly.hour)
        for station, fault in hourly.inputs.faults.items() if is_new else ():
            if before is None or station not in before.inputs.faults:
                metrics.SENSOR_FAULTS.labels(*labels, station, fault).inc()
        # Only the description is kept, since a map's numbers take megabytes.
        described = MapDescription(
            **{name: getattr(hourly, name) for name in MapDescription.__struct_fields__}
        )
        self._recent = dict(sorted((self._recent | {hourly.hour: described}).items())[-ROLLING_HOURS:])
        newest = self._recent[max(self._recent)]
        metrics.MAP_PUBLISHED.labels(*labels).set(published_s)
        metrics.MAP_HOUR.labels(*labels).set((newest.hour + HOUR).timestamp())
        metrics.MAP_STATIONS.labels(*labels).set(len(newest.inputs.stations))
        metrics.LIVE_RMSE.labels(*labels).set(self._live_rmse())

    def _live_rmse(self) -> float:
        """The mean of the stations' RMSEs, like the trainer's score. Readings known to be faulty do not count."""
        errors: dict[str, list[float]] = {}
        for hourly in self._recent.values():
            for s in hourly.stations:
                if (
                    s.measured is not None
                    and s.predicted is not None
                    and s.station not in hourly.inputs.faults
                ):
                    errors.setdefault(s.station, []).append((s.predicted - s.measured) ** 2)
        each = [math.sqrt(sum(squares) / len(squares)) for squares in errors.values()]
        return sum(each) / len(each) if each else math.nan
