"""Hourly air-pollution maps of every street of a city, from a few stations, the weather and traffic.

    >>> import streetair
    >>> fitted = streetair.open_city("town").fit("2025-03-06/2025-03-09")
    >>> list(fitted.at("2025-03-10T08:00Z", lat=[45.001], lon=[-14.002]))
    ['value', 'lower', 'upper']

The names below and ``streetair.client`` are public. Every other module may change from one release to the next.
"""

import importlib
from typing import TYPE_CHECKING

from streetair.errors import InputError

if TYPE_CHECKING:
    from streetair.api.aqi import FittedAqi
    from streetair.api.city import CityDataset, open_city
    from streetair.api.fitted import FittedModel
    from streetair.api.forecast_scores import ForecastScores
    from streetair.api.forecasts import Forecast
    from streetair.api.from_frames import make_city
    from streetair.api.means import FittedMean, SamplerScores
    from streetair.api.own_models import ModelData
    from streetair.api.scores import Scores

__all__ = [
    "CityDataset",
    "FittedAqi",
    "FittedMean",
    "FittedModel",
    "Forecast",
    "ForecastScores",
    "InputError",
    "ModelData",
    "SamplerScores",
    "Scores",
    "make_city",
    "open_city",
]

# Each is imported when it is first used, so that the services and the command line start quickly.
_MODULES = {
    "CityDataset": "city",
    "open_city": "city",
    "FittedAqi": "aqi",
    "FittedModel": "fitted",
    "Forecast": "forecasts",
    "ForecastScores": "forecast_scores",
    "FittedMean": "means",
    "SamplerScores": "means",
    "make_city": "from_frames",
    "ModelData": "own_models",
    "Scores": "scores",
}


def __dir__() -> list[str]:
    return list(__all__)


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'streetair' has no attribute {name!r}")
        return getattr(importlib.import_module(f"streetair.api.{_MODULES[name]}"), name)
