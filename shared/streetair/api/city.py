"""A city's data, to look at, to fit models to and to score them on."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from streetair.api.aqi import FittedAqi
from streetair.api.fitted import FittedModel
from streetair.api.forecast_scores import ForecastScores
from streetair.api.forecasts import Forecast, weather_from
from streetair.api.means import FittedMean, SamplerScores
from streetair.api.own_models import ModelChoice, model_from
from streetair.api.scores import Scores
from streetair.api.times import Hour, days_from, hour_from, hour_index
from streetair.core.archive import CorruptArchiveError
from streetair.core.hours import HOUR, DayRange, format_hour, to_array
from streetair.core.pollutants import Pollutant, pollutant_named
from streetair.errors import InputError
from streetair.events.merging import make_hour
from streetair.events.observations import observations_of
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.replay import Replay
from streetair.maps.means import CityMean
from streetair.science.evaluation.forecasts import evaluate_forecasts, hiding_samples_from
from streetair.science.evaluation.run import evaluate
from streetair.science.evaluation.samplers import evaluate_samplers
from streetair.science.forecast.timeline import PAST_H
from streetair.science.models import NESTED, Model, models_for
from streetair.science.models.paper_filter import filtered_city
from streetair.science.training import fitting
from streetair.science.training.bundle import Bundle

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame

_ALL_DAYS = 100 * 366


def open_city(path: Path | str, warn: Callable[[str], object] = warnings.warn) -> "CityDataset":
    """Open a city folder. ``warn`` is told of each row or file that is left out, and of each caveat of a map.

    >>> streetair.open_city("town")
    <CityDataset town: 12 stations, simulated>
    """
    return CityDataset(CityFolder(path, warn))


class CityDataset:
    """Comes from ``open_city`` or ``make_city``.

    A range of days is written ``2023-02-21/2023-02-27``: whole UTC days, both included.
    """

    def __init__(self, folder: CityFolder) -> None:
        self._folder, self._files = folder, Replay(folder)

    def __repr__(self) -> str:
        simulated = ", simulated" * self._folder.config.simulated
        return f"<CityDataset {self._folder.config.name}: {len(self._folder.stations)} stations{simulated}>"

    def _read_all(self) -> None:
        """Read every file now, so that an error is raised by the call that caused it."""
        self._folder.city  # noqa: B018
        for pollutant in self._folder.pollutants:
            for kind in self._files.of(pollutant).kinds:
                self._files.tables(kind)

    def _files_of(self, pollutant: str) -> Replay:
        return self._files.of(pollutant_named(pollutant))

    @property
    def pollutants(self) -> list[str]:
        """The names that ``pollutant`` may have here.

        >>> city.pollutants
        ['no2', 'pm25', 'pm10', 'o3']
        """
        return [pollutant.key for pollutant in self._folder.pollutants]

    @property
    def stations(self) -> "GeoDataFrame":
        """A row for each station, under its id.

        >>> list(city.stations)
        ['name', 'kind', 'lat', 'lon', 'geometry']
        """
        import geopandas

        places = self._folder.stations
        lon, lat = places.lonlat.T
        columns = {"station": places.ids, "name": places.names, "kind": places.kinds, "lat": lat, "lon": lon}
        return geopandas.GeoDataFrame(
            columns, geometry=geopandas.points_from_xy(lon, lat), crs=4326
        ).set_index("station")

    def readings(self, days: str | None = None, *, pollutant: str = "no2") -> "DataFrame":
        """Hours by stations, in µg/m³; by default, of every day that the city has. Withdrawn ones are NaN.

        >>> city.readings("2025-03-10/2025-03-10").shape
        (24, 12)
        """
        import pandas

        files = self._files_of(pollutant)
        span = files.latest_days(_ALL_DAYS) if days is None else days_from(days, "days")
        hours, codes = span.hours() if span else [], self._folder.stations.ids
        said = files.statements(files.pollutant.key, hours)
        rows = [make_hour(part.city, part.hour, [part]).readings(files.pollutant) for part in said]
        return pandas.DataFrame(
            rows, hour_index(to_array(hours)), pandas.Index(codes, name="station"), dtype=float
        )

    def fit(
        self,
        days: str | None = None,
        model: ModelChoice = "default",
        *,
        paper_filter: bool = False,
        pollutant: str = "no2",
    ) -> FittedModel:
        """Fit a model to these days; by default, to ``train`` in city.toml.

        ``model`` is a name, or a class of your own as ``ModelData`` describes it.

        >>> city.fit("2025-03-06/2025-03-09", model="kriging")
        <FittedModel kriging of town, 2025-03-06/2025-03-09>
        """
        files = self._files_of(pollutant)
        chosen = model_from(model, files.pollutant, for_map=True)
        observations = files.observations(days_from(days or self._folder.config.train, "train (--train)"))
        with threadpool_limits(1):  # the matrices are small, so threads only cost
            return FittedModel(files, fitting.train(chosen, observations, paper_filter))

    def fit_aqi(self, days: str | None = None) -> FittedAqi:
        """The air-quality index, from the default model of each pollutant that has readings on these days.

        >>> city.fit_aqi("2025-03-06/2025-03-09")
        <FittedAqi of town, from NO2, PM2.5, PM10, O3>
        """
        span = days_from(days or self._folder.config.train, "train (--train)")
        fitted, refusals = [], []
        for key in self.pollutants:
            try:
                fitted.append(self.fit(str(span), pollutant=key))
            except InputError as error:
                refusals.append(error)
        if not fitted:
            raise refusals[0]
        for refusal in refusals:
            self._folder.warn(f"{refusal} (that pollutant is left out of the index)")
        return FittedAqi(self._folder, fitted)

    def forecast(
        self,
        issued: Hour,
        train: str | None = None,
        model: ModelChoice = "default",
        *,
        weather: str = "none",
        pollutant: str = "no2",
    ) -> Forecast:
        """The 48 hours after ``issued``. Nothing later than that hour is used, even if ``train`` goes on.

        The files' later weather is an observation, so it is ignored. ``weather="observed"`` uses it, as an upper
        bound, and ``"noisy"`` adds the errors of a real weather forecast to it.

        >>> city.forecast("2025-03-09T12:00Z", pollutant="o3").streets(24).attrs["hour"]
        '2025-03-10T12:00:00Z'
        """
        files, moment, basis = self._files_of(pollutant), hour_from(issued), weather_from(weather)
        chosen = model_from(model, files.pollutant, for_map=True)
        days = days_from(train or self._folder.config.train, "train (--train)")
        if moment < days.start:
            raise InputError(f"the training days begin after {format_hour(moment)}; choose earlier ones")
        history = files.observations(days).take(slice((moment - days.start) // HOUR + 1))
        with threadpool_limits(1):
            bundle = fitting.train(chosen, hiding_samples_from((moment + HOUR).date(), history))
        return Forecast(files, bundle, bundle.version, moment, basis)

    def evaluate_forecast(
        self,
        train: str | None = None,
        test: str | None = None,
        models: Sequence[ModelChoice] | ModelChoice = "default",
        *,
        leads: Sequence[int] = (1, 6, 24, 48),
        weather: str = "none",
        held_out: bool = False,
        on_fold: Callable[[str, int], object] = lambda model, folds: None,
        pollutant: str = "no2",
    ) -> ForecastScores:
        """Issue a forecast in every hour of ``test``, and score it at the stations beside three naive ones.

        ``held_out`` also scores each model with each station left out altogether, which is what a street gets.
        """
        files, config, basis = self._files_of(pollutant), self._folder.config, weather_from(weather)
        chosen = {
            choice if isinstance(choice, str) else choice.name: (
                model_from(choice, files.pollutant, for_map=True) if isinstance(choice, str) else choice
            )
            for choice in _models_from(models, files.pollutant)
        }
        history = files.observations(days_from(train or config.train, "train (--train)"))
        files.require_readings(days := days_from(test or config.replay, "test (--test)"))
        hours = DayRange((days.start - PAST_H * HOUR).date(), days.last).hours()
        known = observations_of(history.city, files.pollutant, files.hours_without_traffic(hours))
        with threadpool_limits(1):
            result = evaluate_forecasts(history, known, days, chosen, leads, basis, held_out, on_fold)
        return ForecastScores(config, result)

    def mean(self, days: str, train: str | None = None) -> FittedMean:
        """The mean of NO2 on these days at any point: from the samplers, the stations, or both.

        The stations' means in ``train``, if it is given, sharpen the pattern too.
        """
        mean = CityMean(self._files, days_from(days, "days"), days_from(train, "train") if train else None)
        for note in mean.notes:
            self._folder.warn(note)
        return FittedMean(mean)

    def evaluate_samplers(self, known: int = 10) -> SamplerScores:
        """Map the samplers' period from so many sites, and score it at the others, in many seeded draws."""
        with threadpool_limits(1):
            return SamplerScores(self._files, evaluate_samplers(self._folder.city, known))

    def load(self, path: Path | str) -> FittedModel:
        """A model that ``FittedModel.save`` wrote for these streets."""
        try:
            bundle, version = Bundle.load(Path(path).read_bytes())
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; check the path") from None
        except CorruptArchiveError as error:
            raise InputError(f"{path}: {error}") from None
        if bundle.city.graph.id != self._folder.graph.id:
            raise InputError(
                f"{path}: it was fitted to other streets, those of {bundle.city.name}; fit it again"
            )
        return FittedModel(self._files.of(bundle.pollutant), bundle, version)

    def evaluate(
        self,
        train: str | None = None,
        test: str | None = None,
        models: Sequence[ModelChoice] | ModelChoice | None = None,
        *,
        stations: Sequence[str] | None = None,
        score: Sequence[str] | None = None,
        paper_filter: bool = False,
        on_fold: Callable[[str, int], object] = lambda model, folds: None,
        pollutant: str = "no2",
    ) -> Scores:
        """Score models by leave-one-station-out: fitted to ``train``, and scored on ``test``.

        The days default to ``train`` and ``replay`` in city.toml, and the models to all but the two nested ones.
        ``stations`` are those that the models may use, and ``score`` those that are held out in turn.
        ``on_fold`` is called after each fit, with the model's name and its number of folds.
        """
        files, config = self._files_of(pollutant), self._folder.config
        chosen = _models_from(models, files.pollutant)
        ranges = (
            days_from(train or config.train, "train (--train)"),
            days_from(test or config.replay, "test (--test)"),
        )
        earlier, later = map(files.observations, ranges)
        if paper_filter:
            kept = filtered_city(earlier)
            earlier, later = replace(earlier, city=kept), replace(later, city=kept)
        with threadpool_limits(1):
            return Scores(files, evaluate(earlier, later, chosen, _ids(stations), _ids(score), on_fold))


def _models_from(
    models: Sequence[ModelChoice] | ModelChoice | None, pollutant: Pollutant
) -> list[str | type[Model]]:
    """A name stays as it was given, since the scores go under it."""
    listed = [name for name in models_for(pollutant) if name not in NESTED] if models is None else models
    choices = listed if isinstance(listed, Sequence) and not isinstance(listed, str) else [listed]
    chosen: dict[str, str | type[Model]] = {}
    for choice in choices:
        model = model_from(choice, pollutant)
        name = choice if isinstance(choice, str) else model.name
        if chosen.setdefault(name, entry := choice if isinstance(choice, str) else model) != entry:
            raise InputError(f"two models are called {name}; give each of your own another name attribute")
    if not chosen:
        raise InputError("there is no model to score; name at least one")
    return list(chosen.values())


def _ids(codes: Sequence[str] | None) -> list[str] | None:
    return (
        None
        if codes is None
        else codes.split(",")
        if isinstance(codes, str)
        else [str(code) for code in codes]
    )
