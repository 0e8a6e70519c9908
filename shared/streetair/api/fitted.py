"""A model that has been fitted to a city."""

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from streetair.api.forecasts import Forecast
from streetair.api.points import NUMBERS, points_in
from streetair.api.times import Hour, hour_from, hour_index
from streetair.core.accuracy import Accuracy
from streetair.core.archive import is_stored
from streetair.core.hours import HOUR, DayRange, format_hour
from streetair.errors import InputError
from streetair.events.outputs import HourlyMap
from streetair.inputs.folder.replay import Replay
from streetair.maps.exports import format_named
from streetair.maps.exports.streets import to_geodataframe
from streetair.maps.offline import map_from_files, surface_of
from streetair.maps.surfaces import ModelSurface
from streetair.maps.whole_map import WholeMap
from streetair.science.training.bundle import Bundle

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame


class FittedModel:
    """Comes from ``CityDataset.fit`` or ``CityDataset.load``. It gives any hour that the city has readings for.

    An hour is a text like ``2023-03-01T08:00Z`` or a datetime. It is named by its start, and is in UTC unless it
    says otherwise. Values are in µg/m³, to two decimals.
    """

    def __init__(self, files: Replay, bundle: Bundle, version: str | None = None) -> None:
        self._files, self._bundle, self._known_version = files, bundle, version
        self._last: WholeMap[HourlyMap] | None = None

    def __repr__(self) -> str:
        return f"<FittedModel {self.name} of {self._bundle.city.name}, {self._bundle.trained_on}>"

    @property
    def name(self) -> str:
        return self._bundle.model.name

    @property
    def pollutant(self) -> str:
        return self._bundle.pollutant_key

    @property
    def accuracy(self) -> Accuracy | None:
        """At held-out stations, on the last quarter of the training days. None with too few stations."""
        return self._bundle.accuracy

    def at(self, hour: Hour, lat: ArrayLike, lon: ArrayLike) -> "DataFrame":
        """``value``, and the ``lower`` and ``upper`` end of its 90% interval, with a row for each point.

        ``hour`` may also be a range of days. There is then a row for each hour and point.

        >>> fitted.at("2025-03-10T08:00Z", lat=[45.001, 45.003], lon=[-14.002, -14.0]).shape
        (2, 3)
        >>> fitted.at("2025-03-10/2025-03-11", lat=45.001, lon=-14.002).index.names
        FrozenList(['hour', 'point'])
        """
        import pandas

        is_range = isinstance(hour, str) and "/" in hour
        points, labels = points_in(self._bundle.city, lat, lon)
        surface = self._surface(DayRange.parse(str(hour)).hours() if is_range else [hour_from(hour)])
        with threadpool_limits(1):
            numbers = surface.at(points).reshape(3, -1).T.round(2)
        if silent := int(np.isnan(surface.hours.measured).all(axis=1).sum()):
            self._files.folder.warn(
                f"No station reported in {silent} of the hours: those have usual values only."
            )
        hours = hour_index(surface.hours.conditions.hours)
        index = (
            pandas.MultiIndex.from_product([hours, labels], names=["hour", "point"]) if is_range else labels
        )
        return pandas.DataFrame(numbers, index, NUMBERS)

    def streets(self, hour: Hour) -> "GeoDataFrame":
        """A row for each street, as in the GeoParquet export. ``attrs`` says what the map rests on.

        >>> streets = fitted.streets("2025-03-10T08:00Z")
        >>> streets.loc[streets["no2"].idxmax(), "name"], streets.attrs["basis"]
        ('Ring Road', 'stations')
        """
        hourly, street_index, _ = self._whole_map(hour_from(hour))
        return to_geodataframe(hourly, street_index)

    def map(self, hour: Hour) -> HourlyMap:
        """The message that the services would publish for that hour."""
        return self._whole_map(hour_from(hour)).content

    def export(self, hour: Hour, path: Path | str) -> None:
        """Write the hour's map. The name ends in .json, .geojson, .parquet, .csv, .tif or .png."""
        form = format_named(Path(path).suffix)
        with threadpool_limits(1):
            Path(path).write_bytes(form.write(self._whole_map(hour_from(hour))))

    def forecast(self, issued: Hour, weather: str = "none") -> Forecast:
        """The 48 hours after ``issued``, as ``CityDataset.forecast`` describes them."""
        moment, trained = hour_from(issued), DayRange.parse(self._bundle.trained_on)
        if moment + HOUR < trained.end:
            raise InputError(
                f"the model was fitted to hours after {format_hour(moment)}, which a forecast may not know; "
                "choose a later hour, or use the city's own forecast method"
            )
        return Forecast(self._files, self._bundle, self._version, moment, weather)

    def save(self, path: Path | str) -> None:
        """As a zip of arrays, with no pickle. ``CityDataset.load`` reads it.

        >>> fitted.save("fusion.zip")
        >>> streetair.open_city("town").load("fusion.zip")
        <FittedModel fusion of town, 2025-03-06/2025-03-09>
        """
        if not is_stored(self._bundle.model):
            raise InputError(
                f"{self.name} is your own class, which a file of arrays cannot hold; fit it again instead"
            )
        Path(path).write_bytes(self._bundle.dump()[0])

    @cached_property
    def _version(self) -> str:
        return self._known_version or self._bundle.version

    def _surface(self, hours: Sequence[datetime]) -> ModelSurface:
        return surface_of(self._bundle, self._files.hours(hours))

    def _whole_map(self, hour: datetime) -> WholeMap[HourlyMap]:
        if self._last is None or self._last.content.hour != hour:
            with threadpool_limits(1):
                self._last = map_from_files(self._files, self._bundle, self._version, hour)
            for note in self._last.content.notes:
                self._files.folder.warn(note)
        return self._last
