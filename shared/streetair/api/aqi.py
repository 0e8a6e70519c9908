"""The air-quality index of a city's fitted models."""

from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from streetair.api.fitted import FittedModel
from streetair.api.points import points_in
from streetair.api.times import Hour, hour_from
from streetair.core.arrays import Array
from streetair.core.hours import HOUR
from streetair.core.pollutants import Pollutant, pollutant_named
from streetair.inputs.folder.city_folder import CityFolder
from streetair.maps.aqi import SCALES, Rating, caveat, whole_numbers
from streetair.maps.aqi_map import AqiMap, aqi_map
from streetair.maps.exports import table_format_named
from streetair.maps.exports.streets import to_geodataframe
from streetair.maps.street_index import StreetIndex
from streetair.maps.surfaces import ModelSurface
from streetair.science.estimation import estimate
from streetair.science.street_points import StreetPoints

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame


class FittedAqi:
    """Comes from ``CityDataset.fit_aqi``. Its scale is the one that ``aqi`` names in city.toml."""

    def __init__(self, folder: CityFolder, fitted: Sequence[FittedModel]) -> None:
        self._folder, self._scale = folder, SCALES[folder.config.aqi]
        self._fitted = {pollutant_named(model.pollutant): model for model in fitted}

    def __repr__(self) -> str:
        return f"<FittedAqi of {self._folder.config.name}, from {', '.join(p.name for p in self._fitted)}>"

    def at(self, hour: Hour, lat: ArrayLike, lon: ArrayLike) -> "DataFrame":
        """A row for each point.

        >>> list(city.fit_aqi("2025-03-06/2025-03-09").at("2025-03-10T08:00Z", lat=45.001, lon=-14.002))
        ['aqi', 'band', 'set_by', 'missing', 'advice', 'band_scale']
        """
        import pandas

        points, labels = points_in(self._folder.city, lat, lon)
        rating = self._rate(hour_from(hour), lambda surface: surface.at(points)[0], len(labels))
        bands = [None if n is None else self._scale.bands[n] for n in whole_numbers(rating.band)]
        columns = {
            "aqi": pandas.array(whole_numbers(rating.aqi), dtype="Int64"),
            "band": [band and band.name for band in bands],
            "set_by": rating.set_by,
            "missing": " ".join(pollutant.name for pollutant in rating.missing),
            "advice": [band and band.advice for band in bands],
            "band_scale": self._scale.name,
        }
        return pandas.DataFrame(columns, labels)

    def streets(self, hour: Hour) -> "GeoDataFrame":
        """A row for each street, as in the GeoParquet export."""
        return to_geodataframe(*self._map(hour_from(hour)))

    def export(self, hour: Hour, path: Path | str) -> None:
        """Write the index of every street. The name ends in .json, .geojson, .parquet or .csv."""
        form = table_format_named(Path(path).suffix)
        Path(path).write_bytes(form.write_streets(*self._map(hour_from(hour))))

    def _map(self, hour: datetime) -> tuple[AqiMap, StreetIndex]:
        def on_streets(surface: ModelSurface) -> Array:
            points = StreetPoints.of(surface.hours.city)
            each = (surface.hours.take(slice(t, t + 1)) for t in range(len(surface.hours)))
            # The services publish these in single precision.
            return np.array(
                [points.mean(estimate(surface.model, h, points.sites)[:, 0])[0] for h in each], np.float32
            )

        wholes = [model._whole_map(hour) for model in self._fitted.values()]
        rating = self._rate(hour, on_streets, self._folder.graph.edge_count)
        return aqi_map([whole.content for whole in wholes], rating), wholes[0].street_index

    def _rate(self, hour: datetime, values: Callable[[ModelSurface], Array], count: int) -> Rating:
        recent: dict[Pollutant, Array] = {}
        for pollutant, model in self._fitted.items():
            surface = model._surface(
                [hour - back * HOUR for back in range(self._scale.hours_needed(pollutant))][::-1]
            )
            with threadpool_limits(1):
                is_measured = np.isfinite(surface.hours.measured).any(axis=1, keepdims=True)
                recent[pollutant] = np.where(is_measured, values(surface), np.nan)
        rating = Rating.of(self._scale, recent, count)
        if note := caveat(rating.missing):
            self._folder.warn(note)
        return rating
