"""An evaluation as one self-contained HTML page, with the paper's three figures redrawn from it."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from streetair.core.arrays import Array, masked_mean
from streetair.core.config import CityConfig
from streetair.core.hours import from_array
from streetair.reports import tables
from streetair.reports.html import inline, render
from streetair.science.evaluation.folds import hold_out
from streetair.science.evaluation.run import Evaluation
from streetair.science.evaluation.scores import score
from streetair.science.models import Model
from streetair.science.models.average import Average
from streetair.science.models.blue import Blue
from streetair.science.models.kriging import GaussianKriging, Kriging, correlations

_MARKERS = "osD^vP*X"
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")


def best_map_model(result: Evaluation) -> type[Model]:
    models = [
        result.models[name] for name in sorted(result.scores, key=lambda name: result.scores[name].rmse)
    ]
    return next((model for model in models if not model.benchmark_only), Average)


def most_varied_hour(result: Evaluation) -> datetime:
    measured = result.test.measured
    spread = masked_mean((measured - masked_mean(measured, 1)[:, None]) ** 2, 1)
    return from_array(result.test.conditions.hours)[np.nanargmax(spread)]


def render_report(result: Evaluation, config: CityConfig, map_png: bytes, credits: Sequence[str]) -> str:
    return render(
        "page.html",
        city=config.name,
        result=result,
        pollutant=result.test.pollutant,
        fairmode=result.test.pollutant.fairmode,
        caveats=tables.caveats(result, config),
        models=tables.model_table(result),
        stations=tables.station_table(result),
        errors=inline(_errors_by_station(result)),
        correlation=inline(_correlation_by_distance(result)),
        map=inline(map_png),
        credits=credits,
    )


def _station_errors(result: Evaluation, model: type[Model]) -> Array:
    stations = np.flatnonzero(result.scored.any(axis=0))
    p = hold_out(model, result.train, result.test, stations)
    scores = score(result.test, result.scored, p, p.values)
    return np.array([station.rmse for station in scores.stations.values()])


def _errors_by_station(result: Evaluation) -> Figure:
    floor, average = _station_errors(result, Blue), _station_errors(result, Average)
    shown = {name: s for name, s in result.scores.items() if name not in (Blue.name, Average.name)}
    figure, axes = _figure()
    x = np.arange(len(floor))
    top = 1.08 * max(
        [average.max(), 1, *(s.rmse for model in shown.values() for s in model.stations.values())]
    )
    axes.bar(x, floor, 0.92, color="#cfe3cf", label="below BLUE")
    axes.bar(x, top - average, 0.92, average, color="#f4d9d4", label="above the average")
    for i, (name, model) in enumerate(shown.items()):
        shift = 0.7 * ((i + 0.5) / len(shown) - 0.5)
        rmse = [station.rmse for station in model.stations.values()]
        axes.plot(
            x + shift, rmse, _MARKERS[i % len(_MARKERS)], color=_COLOURS[i % len(_COLOURS)], ms=5, label=name
        )
    codes = next(iter(result.scores.values())).stations
    axes.set_xticks(x, [code[:16] for code in codes], parse_math=False, rotation=45 if len(x) > 10 else 0)
    axes.set(ylabel="RMSE, µg/m³", ylim=(0, top), xlim=(-0.5, len(x) - 0.5))
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def _correlation_by_distance(result: Evaluation) -> Figure:
    distance, correlation = correlations(result.train)
    figure, axes = _figure()
    axes.plot(distance / 1000, correlation, "o", color="#666", ms=4, label="a pair of stations")
    line = np.linspace(0, distance.max(initial=1000), 200)
    for kind, label, colour in (
        (Kriging, "exponential", _COLOURS[0]),
        (GaussianKriging, "Gaussian", _COLOURS[1]),
    ):
        model = kind.fit(result.train)
        fitted = f"{label}: C = {model.sill:.3f}, σ = {model.range_m / 1000:.0f} km"
        axes.plot(line / 1000, model.kernel(line), color=colour, label=fitted)
    axes.set(xlabel="Distance, km", ylabel="Correlation")
    axes.legend(frameon=False)
    return figure


def _figure() -> tuple[Figure, Any]:
    figure = Figure((10.4, 4.8), dpi=140, layout="constrained")
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes
