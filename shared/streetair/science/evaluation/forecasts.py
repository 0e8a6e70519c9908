"""Issues a forecast in every hour of the test days, and scores it at the stations beside the naive ones."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from streetair.core.arrays import Array
from streetair.core.hours import DayRange, to_array
from streetair.core.observations import Observations
from streetair.errors import InputError
from streetair.science.estimation import estimate
from streetair.science.evaluation.folds import screened
from streetair.science.forecast import naive
from streetair.science.forecast.forecaster import Forecaster, WeatherBasis
from streetair.science.forecast.outlook import Outlooks, usable_basis
from streetair.science.forecast.timeline import LEADS_H, PAST_H, Timeline
from streetair.science.forecast.weather import from_observed
from streetair.science.models import Model

HELD_OUT = "-held-out"  # after the name of a model that has never seen the station


class LeadScore(NamedTuple):
    rmse: float  # µg/m³, over all stations and hours
    ratio: float  # to that of the best naive forecast
    bias: float
    coverage: float | None
    readings: int


class Lead(NamedTuple):
    issued: Array  # (I,) datetime64[h]
    observed: Array  # (I, S) NaN where nothing is scored
    predictions: dict[str, Array]  # (3, I, S)

    def scores(self) -> dict[str, LeadScore]:
        known = np.isfinite(self.observed)
        observed, numbers = self.observed[known], {name: p[:, known] for name, p in self.predictions.items()}
        rmse = {name: float(np.sqrt(np.mean((each[0] - observed) ** 2))) for name, each in numbers.items()}
        best = max(min(rmse[name] for name in naive.NAMES), 1e-9)
        return {
            name: LeadScore(
                rmse[name],
                rmse[name] / best,
                float(np.mean(value - observed)),
                float(np.mean(is_inside(observed, lower, upper))) if np.isfinite(lower).all() else None,
                len(observed),
            )
            for name, (value, lower, upper) in numbers.items()
        }


@dataclass(frozen=True, eq=False)
class ForecastEvaluation:
    train_days: str
    test_days: DayRange
    stations: tuple[str, ...]
    weather: WeatherBasis
    leads: dict[int, Lead]


def is_inside(observed: Array, lower: Array, upper: Array) -> Array:
    """An analyser's drift below zero counts as zero, which is as low as an interval goes."""
    return np.asarray((np.maximum(observed, 0) >= lower) & (observed <= upper))


def hiding_samples_from(day: date, train: Observations) -> Observations:
    return replace(train, withheld_days=DayRange(day, date.max))


def evaluate_forecasts(
    train: Observations,
    known: Observations,
    test: DayRange,
    models: Mapping[str, type[Model]],
    leads_h: Sequence[int],
    basis: WeatherBasis,
    held_out: bool = False,
    on_fold: Callable[[str, int], object] = lambda model, folds: None,
) -> ForecastEvaluation:
    """``known`` has the test days, and the days before them that a forecast rests on."""
    first, end = to_array([test.start, test.end])
    if train.conditions.hours[-1] >= first:
        raise InputError(
            "a forecast may know nothing of later days; choose test days after the training days"
        )
    if not leads_h or not np.isin(leads_h, LEADS_H).all():
        raise InputError(f"leads are whole hours from 1 to {LEADS_H[-1]}, like 1,6,24,48")
    train, timeline = (
        hiding_samples_from(test.first, train),
        Timeline.of(known, np.arange(first - PAST_H, end)),
    )
    coming, rows = (
        from_observed(timeline.weather, timeline.hours, basis),
        np.arange(PAST_H, len(timeline.hours)),
    )
    rows = rows[np.isfinite(timeline.measured[rows]).any(axis=1)]
    issues = {lead_h: rows[rows + lead_h < len(timeline.hours)] for lead_h in sorted(set(leads_h))}

    def outlooks_without(unseen: list[int]) -> tuple[Outlooks, Observations, WeatherBasis]:
        screen, sound = screened(train.without(unseen))
        forecaster = Forecaster.fit(sound)
        used = usable_basis(forecaster, basis, coming[PAST_H:])
        return (
            Outlooks(forecaster, screen.passed(known.without(unseen)), timeline.hours, used, coming),
            sound,
            used,
        )

    outlooks, _, used = outlooks_without([])
    usual = naive.usual_values(train.measured, train.conditions.week_slot)[timeline.week_slot]
    yardsticks, leads = naive.NaiveForecasts(timeline, usual), {}
    for lead_h, issued in issues.items():
        # At a station's own position every model gives that station's forecast.
        numbers = outlooks(issued, [lead_h]).at_stations
        observed = np.where(np.isfinite(numbers[0]), timeline.measured[issued + lead_h], np.nan)
        if np.isnan(observed).all():
            raise InputError(f"the test days have no reading {lead_h} hours after another; widen them")
        blank = np.full(observed.shape, np.nan)
        bare = (np.array([values, blank, blank]) for values in yardsticks(issued, lead_h))
        predictions = dict(zip(naive.NAMES, bare, strict=True)) | dict.fromkeys(models, numbers)
        predictions |= {name + HELD_OUT: np.full(numbers.shape, np.nan) for name in models if held_out}
        leads[lead_h] = Lead(timeline.hours[issued], observed, predictions)

    scored = np.flatnonzero(
        np.any([np.isfinite(lead.observed).any(axis=0) for lead in leads.values()], axis=0)
    )
    if held_out and len(scored) < 2:
        raise InputError("leaving a station out needs two that report, in training and in the test")
    for station in scored.tolist() if held_out else ():
        outlooks, sound, _ = outlooks_without([station])
        ahead = {lead_h: outlooks(issued, [lead_h]) for lead_h, issued in issues.items()}
        for name, model in models.items():
            fitted = model.fit_once(sound)
            for lead_h, outlook in ahead.items():
                numbers = estimate(outlook.spread_by(fitted), outlook.hours, train.city.station_sites)
                leads[lead_h].predictions[name + HELD_OUT][..., station] = numbers[..., station]
            on_fold(name, len(scored))
    return ForecastEvaluation(train.days, test, train.city.stations.ids, used, leads)
