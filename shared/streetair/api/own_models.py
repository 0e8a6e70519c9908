"""Lets a user's own class, which speaks pandas, stand wherever one of streetair's models can."""

import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

import numpy as np

from streetair.api.times import hour_index
from streetair.core.arrays import Array
from streetair.core.city.city import City, Sites
from streetair.core.observations import Observations
from streetair.core.pollutants import Pollutant
from streetair.core.readings import COLUMNS
from streetair.errors import InputError
from streetair.science.models import Model, Prediction, model_named

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class ModelData:
    """What a model of your own is given. A station that is held out is not in it at all.

    Such a model is a class with ``predict(data, points)``, and if it learns anything, ``fit(data)``. ``points``
    has the columns of ``stations``. It returns an array or a frame of hours by points; or three of them, for the
    value and the two ends of a 90% interval.

    >>> import numpy as np, streetair
    >>> class Median:
    ...     def predict(self, data, points):
    ...         return np.outer(data.readings.median(axis=1), np.ones(len(points)))
    >>> streetair.open_city("town").evaluate(models=[Median, "fusion"]).models.index.tolist()
    ['Median', 'fusion']
    """

    readings: "DataFrame"  # hours by stations, in µg/m³; NaN where a station was silent or faulty
    stations: "DataFrame"  # lat and lon, and x and y in metres east and north, of the same stations
    weather: "DataFrame"  # temperature, wind_speed and wind_direction, by hour


class OwnModel(Protocol):
    def predict(self, data: ModelData, points: "DataFrame") -> Any: ...


ModelChoice = str | type[OwnModel] | OwnModel


def model_from(choice: ModelChoice, pollutant: Pollutant, for_map: bool = False) -> type[Model]:
    """A name, a class, or an instance of one, which is copied for each fit."""
    if isinstance(choice, str):
        return model_named(choice, for_map, pollutant)
    if not callable(getattr(choice, "predict", None)):
        raise InputError(f"{choice!r} is no model: give a name, or a class with predict(data, points)")
    kind = choice if isinstance(choice, type) else type(choice)
    name = str(getattr(choice, "name", kind.__name__))
    return type(name, (_Adapter,), {"name": name, "prototype": choice})


@dataclass(frozen=True, eq=False)
class _Adapter(Model):
    prototype: ClassVar[Any]
    fitted: OwnModel

    @classmethod
    def fit(cls, observations: Observations) -> Self:
        model = cls.prototype() if isinstance(cls.prototype, type) else copy.deepcopy(cls.prototype)
        if hasattr(model, "fit"):
            model.fit(_as_frames(observations))
        return cls(model)

    def predict(self, observations: Observations, sites: Sites) -> Prediction:
        found = self.fitted.predict(_as_frames(observations), _places(observations.city, sites.xy))
        layers = [
            np.asarray(layer, dtype=float) for layer in (found if isinstance(found, tuple) else [found])
        ]
        wanted = len(observations), len(sites.xy)
        if len(layers) not in (1, 3) or any(layer.shape != wanted for layer in layers):
            raise InputError(
                f"{self.name}.predict gave the shape {' and '.join(str(layer.shape) for layer in layers)}; "
                f"return {wanted[0]} hours by {wanted[1]} points, or a tuple of value, lower and upper"
            )
        return Prediction(*layers)


def _as_frames(observations: Observations) -> ModelData:
    import pandas

    city, used, hours = observations.city, observations.reporting, hour_index(observations.conditions.hours)
    codes = pandas.Index([city.stations.ids[station] for station in used], name="station")
    return ModelData(
        readings=pandas.DataFrame(observations.measured[:, used], hours, codes, copy=True),
        stations=_places(city, city.station_xy[used]).set_axis(codes),
        weather=pandas.DataFrame(observations.conditions.weather, hours, list(COLUMNS["weather"]), copy=True),
    )


def _places(city: City, xy: Array) -> "DataFrame":
    import pandas

    lon, lat = city.graph.projection.to_lonlat(xy).T
    return pandas.DataFrame({"lat": lat, "lon": lon, "x": xy[:, 0], "y": xy[:, 1]})
