"""From the last hours' events to a forecast: at any point, and as the public messages."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import cached_property

import numpy as np
from msgspec.structs import replace

from streetair.core.archive import is_stored
from streetair.core.arrays import Array
from streetair.core.config import CityConfig
from streetair.core.hours import HOUR, format_hour, to_array
from streetair.core.observations import Observations
from streetair.errors import InputError
from streetair.events.forecasts import EarlyWarning, ForecastMap, Skill, StationForecast, VerifiedSkill
from streetair.events.inputs import HourEvent, SensorEvent, WeatherEvent
from streetair.events.observations import observations_of
from streetair.events.outputs import ModelInputs
from streetair.maps import early_warnings, public
from streetair.maps.alerts import Thresholds
from streetair.maps.fields import GRAPH_ONLY
from streetair.maps.model_inputs import pack
from streetair.maps.surfaces import ModelSurface
from streetair.maps.values import as_json_numbers
from streetair.science.estimation import Predictor, estimate
from streetair.science.forecast.forecaster import WeatherBasis
from streetair.science.forecast.outlook import Outlooks, usable_basis
from streetair.science.forecast.spreading import Spreading
from streetair.science.forecast.timeline import LEADS_H, PAST_H, Timeline
from streetair.science.street_points import StreetPoints
from streetair.science.training.bundle import Bundle

WEATHER_NOTES = {
    "none": "There is no weather forecast behind this, so its intervals are wider.",
    "noisy": "This uses the weather that was later observed, with errors of a forecast's size added.",
    "observed": "This uses the weather that was later observed: it is an upper bound, and no real forecast.",
}
NO_FORECASTER = "this model was trained by a release that had no forecasts; train it again"


def hours_around(issued: datetime) -> list[datetime]:
    """Those that a forecast rests on, and those that it covers."""
    return [issued + step * HOUR for step in range(1 - PAST_H, len(LEADS_H) + 1)]


def without_traffic(hour: HourEvent) -> HourEvent:
    """All that a forecast takes of a past hour."""
    return replace(hour, inputs=tuple(p for p in hour.inputs if isinstance(p, SensorEvent | WeatherEvent)))


class IssuedForecast:
    def __init__(
        self,
        bundle: Bundle,
        config: CityConfig,
        events: Iterable[HourEvent],
        issued: datetime,
        basis: WeatherBasis = "none",
        coming: Array | None = None,
        weather_credits: Sequence[str] = (),
    ) -> None:
        """``coming`` is (T, 3) the weather of ``hours_around``, as it is forecast. Later events are ignored."""
        if (forecaster := bundle.forecaster) is None:
            raise InputError(NO_FORECASTER)
        self.bundle, self.issued, self._config = bundle, issued, config
        hours, past = to_array(hours_around(issued)), [e for e in events if e.hour <= issued]
        self.past = bundle.screen.passed(observations_of(bundle.city, bundle.pollutant, past))
        timeline, row = Timeline.of(self.past, hours), np.array([PAST_H - 1])
        coming = timeline.weather if coming is None else np.where(np.isnan(coming), timeline.weather, coming)
        self.basis = usable_basis(forecaster, basis, coming[PAST_H:])
        self._rules = forecaster.rules(self.basis) or forecaster.without_weather
        outlooks = Outlooks(forecaster, self.past, hours, self.basis, coming)
        self.outlook = outlooks(row, LEADS_H)
        if not len(self.outlook.hours.reporting):
            raise InputError(
                f"no station that training saw has a reading in the week up to {format_hour(issued)}, "
                "so there is nothing to forecast from"
            )
        self.naive = np.hstack(
            [outlooks.issuer.situation.naive(row, lead_h) for lead_h in LEADS_H]
        )  # (3, 48, S)
        self.surface = ModelSurface(self.outlook.spread_by(bundle.model), self.outlook.hours)
        of_the_data = {credit for event in past for part in event.inputs for credit in part.credits}
        of_the_data.update(weather_credits if self.basis != "none" else ())
        self._credits = public.credits(sorted(of_the_data), config, bundle.city)

    @property
    def notes(self) -> tuple[str, ...]:
        about_weather = WEATHER_NOTES.get(self.basis)
        return (*filter(None, [about_weather]), *[GRAPH_ONLY] * self.bundle.model.graph_only)

    def skill(self, lead_h: int) -> Skill | None:
        rmse, naive_rmse = as_json_numbers(
            np.array([self._rules.rmse, self._rules.naive_rmse])[:, lead_h - 1]
        )
        return None if rmse is None or naive_rmse is None else Skill(rmse=rmse, naive_rmse=naive_rmse)

    def surface_of(self, lead_h: int) -> ModelSurface:
        return ModelSurface(self.surface.model, self.outlook.hours.take(slice(lead_h - 1, lead_h)))

    def model_inputs(self, lead_h: int) -> ModelInputs | None:
        return pack(self.surface_of(lead_h).hours, self.bundle) if is_stored(self.bundle.model) else None

    @cached_property
    def streets(self) -> list[Array]:
        """(3, E) for each lead."""
        return [_on_streets(self.surface.model, self.surface_of(lead_h).hours) for lead_h in LEADS_H]

    def warning(self, thresholds: Thresholds, is_warned: bool = False) -> EarlyWarning | None:
        bundle, measured = self.bundle, np.isfinite(self.past.measured).any(axis=1)
        rows = dict(zip(self.past.conditions.hours[measured], np.flatnonzero(measured), strict=True))
        earlier = to_array([self.issued])[0] - np.arange(thresholds.averaging_h - 1)[::-1]
        past = [
            _on_streets(bundle.model, self.past.take(slice(rows[hour], rows[hour] + 1)))
            if hour in rows
            else None
            for hour in earlier
        ]
        about = bundle.city, bundle.pollutant, self._config.simulated
        return early_warnings.assess(past, self.streets, self.issued, *about, thresholds, is_warned)

    def maps(
        self,
        version: str,
        warning: EarlyWarning | None,
        revision: int = 1,
        verified: Mapping[int, VerifiedSkill] | None = None,
    ) -> Iterator[ForecastMap]:
        bundle, city, at_stations = self.bundle, self.bundle.city, self.outlook.at_stations.round(2)
        for lead_h, streets in enumerate(self.streets, 1):
            values, lower, upper = map(as_json_numbers, streets)
            has_interval = np.isfinite(streets[1]).any()
            yield ForecastMap(
                city=city.name,
                hour=self.issued + lead_h * HOUR,
                issued=self.issued,
                lead_h=lead_h,
                revision=revision,
                basis="forecast",
                weather=self.basis,
                pollutant=bundle.pollutant.name,
                unit=bundle.pollutant.unit,
                simulated=self._config.simulated,
                model=bundle.model.name,
                model_version=version,
                skill=self.skill(lead_h),
                verified=(verified or {}).get(lead_h),
                warning=warning if warning and warning.state == "expected" else None,
                notes=self.notes,
                credits=self._credits,
                stations=tuple(
                    StationForecast(station=code, value=value, lower=low, upper=high)
                    for code, (value, low, high) in zip(
                        city.stations.ids, at_stations[:, lead_h - 1].T.tolist(), strict=True
                    )
                    if np.isfinite(value)
                ),
                geometry=city.graph.id,
                street_values=values,
                street_lower=lower if has_interval else None,
                street_upper=upper if has_interval else None,
                model_inputs=self.model_inputs(lead_h),
                margins=self.outlook.margins[:, lead_h - 1].astype("<f8").tobytes(),
            )


def surface_from(messages: Sequence[ForecastMap], unpacked: ModelSurface) -> ModelSurface:
    """``unpacked`` is what the messages' ``model_inputs`` give, which lacks the forecast's own doubt."""
    model, hours = unpacked.model, unpacked.hours
    margins = np.array([np.frombuffer(message.margins, "<f8").reshape(2, -1) for message in messages])
    return ModelSurface(Spreading(model, hours.conditions.hours, margins.swapaxes(0, 1)), hours)


def _on_streets(model: Predictor, hour: Observations) -> Array:
    points = StreetPoints.of(hour.city)
    return np.where(hour.city.edge_mask, points.mean(estimate(model, hour, points.sites)[:, 0]), np.nan)
