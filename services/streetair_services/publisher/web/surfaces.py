"""Turns stored hours back into surfaces, each with the very model that drew its map."""

import copy
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import lru_cache, partial
from itertools import groupby
from typing import TypeVar

import numpy as np

from streetair.core import archive
from streetair.core.arrays import Array
from streetair.core.city.city import City
from streetair.core.pollutants import Pollutant
from streetair.errors import InputError
from streetair.events.outputs import ModelInputs
from streetair.maps import model_inputs
from streetair.maps.forecasts import surface_from
from streetair.maps.street_index import StreetIndex
from streetair.maps.surfaces import ModelSurface, Surface, UniformSurface
from streetair.maps.vertex_surface import VertexSurface
from streetair.science.models import Model
from streetair_services.publisher.map_history import Entry, MapHistory
from streetair_services.publisher.maps_ahead import ComingHour

_HOURS_AT_ONCE = 31 * 24  # bounds the memory that a long series takes
_MODELS_KEPT = 2  # each holds most of a megabyte for every tile that it has drawn, and loads in milliseconds
_T = TypeVar("_T")


class StoredCities:
    """The cities that models were fitted to. They are large, and all pollutants' models share them."""

    def __init__(self, histories: Sequence[MapHistory]) -> None:
        self.named = lru_cache(2)(partial(_load, City, histories))
        self.loading = threading.Lock()  # a page's first tiles all ask at once


def _load(kind: type[_T], histories: Sequence[MapHistory], id: str) -> _T:
    if (data := next(filter(None, (history.archive(id) for history in histories)), None)) is None:
        raise KeyError(id)
    return archive.load(data, kind)[0]


class StoredSurfaces:
    def __init__(
        self,
        history: MapHistory,
        pollutant: Pollutant,
        street_index: Callable[[str], StreetIndex],
        cities: StoredCities,
    ) -> None:
        self._history, self._pollutant, self._street_index = history, pollutant, street_index
        self._coming: Mapping[datetime, ComingHour] = {}
        self._cities, self._models = cities, lru_cache(_MODELS_KEPT)(self._load_model)

    def going_on_into(self, coming: Mapping[datetime, ComingHour]) -> "StoredSurfaces":
        other = copy.copy(self)
        other._coming = coming
        return other

    def of_hour(self, entry: Entry) -> Surface:
        return next(self.of_hours([entry]))[1]

    def of_hours(self, entries: Sequence[Entry]) -> Iterator[tuple[list[Entry], Surface]]:
        """One surface for each run of hours that were drawn alike."""
        past = [entry for entry in entries if entry.hour not in self._coming]
        for start in range(0, len(past), _HOURS_AT_ONCE):
            yield from self._runs(past[start : start + _HOURS_AT_ONCE])
        if run := list(entries[len(past) :]):
            messages = [self._coming[entry.hour].description for entry in run]
            surface = self._from_model(run, [m.model_inputs for m in messages if m.model_inputs])
            if surface is None:
                raise InputError(
                    "the forecast's model has been deleted from its topic; restart the forecaster"
                )
            yield run, surface_from(messages, surface)

    def _runs(self, entries: Sequence[Entry]) -> Iterator[tuple[list[Entry], Surface]]:
        stored = self._history.model_inputs(entries)

        def drawn_by(entry: Entry) -> object:
            inputs = stored.get(entry.hour)
            return (
                entry.geometry,
                entry.hour in stored,
                inputs and (inputs.model_archive, inputs.city_archive),
            )

        for _, group in groupby(entries, drawn_by):
            run = list(group)
            if run[0].hour not in stored:
                yield run, self._between_vertices(run)
            elif inputs := [found for entry in run if (found := stored[entry.hour])]:
                yield run, self._from_model(run, inputs) or self._between_vertices(run)
            else:
                yield run, UniformSurface(self._read(run, np.array([0]))[..., 0])

    def _from_model(self, run: list[Entry], inputs: list[ModelInputs]) -> ModelSurface | None:
        """None if somebody has deleted the archives from their topic."""
        try:
            with self._cities.loading:
                model, city = (
                    self._models(inputs[0].model_archive),
                    self._cities.named(inputs[0].city_archive),
                )
        except KeyError:
            return None
        return ModelSurface(
            model, model_inputs.unpack(city, self._pollutant, [entry.hour for entry in run], inputs)
        )

    def _between_vertices(self, run: list[Entry]) -> Surface:
        return VertexSurface(self._street_index(run[0].geometry), lambda vertices: self._read(run, vertices))

    def _read(self, run: list[Entry], vertices: Array) -> Array:
        return np.stack([self._history.vertices(entry, vertices) for entry in run], axis=1)

    def _load_model(self, id: str) -> Model:
        return _load(Model, [self._history], id)  # type: ignore[type-abstract]
