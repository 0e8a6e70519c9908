"""From an hour's event to its field: the reconstruction, packed, with an account of what it rests on."""

from typing import Any

import numpy as np

from streetair.core.archive import is_stored
from streetair.core.arrays import Array
from streetair.core.pollutants import Pollutant
from streetair.events.inputs import ColourEvent, CountEvent, HourEvent, WeatherEvent
from streetair.events.internal import FieldEvent
from streetair.events.observations import observations_of
from streetair.events.outputs import MapInputs, StationValue, WeatherInputs
from streetair.maps import model_inputs
from streetair.science.reconstruction import reconstruct
from streetair.science.sensor_screening import FAULTS, is_plausible
from streetair.science.training.bundle import Bundle

NO_MODEL = "No model has been trained yet: every street has the average of the stations."
NO_STATION = "No station reported: these are the usual values for such an hour, not measurements."
NOTHING = "No station reported, and no model has been trained yet: there are no values."
GRAPH_ONLY = "This model has values at vertices only: any other point gets its nearest vertex's."


def draw(hour: HourEvent, bundle: Bundle, version: str) -> FieldEvent:
    city, reported = bundle.city, observations_of(bundle.city, bundle.pollutant, [hour])
    faults, sound, at_vertices, on_streets, predicted, traffic, congestion = reconstruct(bundle, reported)
    vertices, streets = _pack_layers(at_vertices), _pack_layers(on_streets)
    used = [city.stations.ids[s] for s in sound.reporting]
    return FieldEvent(
        **_heading(hour),
        model=bundle.model.name,
        model_version=version,
        basis="stations" if used else "usual",
        notes=(NO_STATION,) * (not used) + (GRAPH_ONLY,) * bundle.model.graph_only,
        inputs=_inputs(
            hour,
            stations=tuple(used),
            faults={city.stations.ids[s]: FAULTS[faults[s]] for s in np.flatnonzero(faults).tolist()},
            traffic=traffic,
            frames=len(sound.conditions.frames[0]),
            layers=city.layers,
        ),
        accuracy=bundle.accuracy,
        stations=tuple(
            StationValue(station=code, measured=_rounded(measured), predicted=_rounded(value))
            for code, measured, value in zip(city.stations.ids, reported.measured[0], predicted, strict=True)
        ),
        geometry=city.graph.id,
        values=vertices[0],
        lower=vertices[1],
        upper=vertices[2],
        street_values=streets[0],
        street_lower=streets[1],
        street_upper=streets[2],
        model_inputs=model_inputs.pack(sound, bundle) if is_stored(bundle.model) else None,
        congestion=None if traffic == "none" else congestion.tobytes(),
    )


def draw_average(hour: HourEvent, pollutant: Pollutant) -> FieldEvent:
    """With no model, one value stands for every street."""
    readings = hour.readings(pollutant)
    sound = {
        code: value for code, value in sorted(readings.items()) if is_plausible(np.array(value), pollutant)
    }
    average = _pack(np.array([max(sum(sound.values()) / len(sound), 0) if sound else np.nan]))
    return FieldEvent(
        **_heading(hour),
        model="average",
        model_version=None,
        basis="stations" if sound else "none",
        notes=(NO_MODEL if sound else NOTHING,),
        inputs=_inputs(
            hour,
            stations=tuple(sound),
            faults=dict.fromkeys(readings.keys() - sound.keys(), "out_of_range"),
            traffic="none",
            frames=sum(isinstance(part, ColourEvent) and part.pixels is not None for part in hour.inputs),
            layers=(),
        ),
        accuracy=None,
        stations=tuple(
            StationValue(station=code, measured=value, predicted=None) for code, value in readings.items()
        ),
        geometry=None,
        values=average,
        street_values=average,
        lower=None,
        upper=None,
        congestion=None,
    )


def _heading(hour: HourEvent) -> dict[str, Any]:
    credits = tuple(sorted({credit for part in hour.inputs for credit in part.credits}))
    return {"city": hour.city, "hour": hour.hour, "revision": hour.revision, "credits": credits}


def _inputs(hour: HourEvent, **known: Any) -> MapInputs:
    weather = {
        name: value
        for part in hour.by_precedence
        if isinstance(part, WeatherEvent)
        for name in WeatherInputs.__struct_fields__
        if (value := getattr(part, name)) is not None
    }
    counts = [part for part in hour.inputs if isinstance(part, CountEvent)]
    counters = len({code for part in counts for code in (*part.flow, *part.speed, *part.occupancy)})
    had = {"stations": known["stations"], "weather": weather, "frames": known["frames"], "counters": counters}
    return MapInputs(
        **known,
        weather=WeatherInputs(**dict.fromkeys(WeatherInputs.__struct_fields__) | weather)
        if weather
        else None,
        counters=counters,
        missing=tuple(name for name, something in had.items() if not something),
        complete=hour.complete,
    )


def _pack_layers(numbers: Array) -> tuple[bytes, bytes | None, bytes | None]:
    values, lower, upper = map(_pack, numbers)
    return (values, None, None) if np.isnan(numbers[1]).all() else (values, lower, upper)


def _pack(values: Array) -> bytes:
    return values.astype("<f4").tobytes()


def _rounded(value: float) -> float | None:
    return round(float(value), 2) if np.isfinite(value) else None
