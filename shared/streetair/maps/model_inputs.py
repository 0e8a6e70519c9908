"""An hour as its model saw it, packed to travel with the map, and unpacked to estimate other points later."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from streetair.core.city.city import City
from streetair.core.hours import to_array
from streetair.core.observations import RECENT_HOURS, Conditions, Observations, StationReadings
from streetair.core.pollutants import Pollutant
from streetair.events.outputs import ModelInputs
from streetair.science.training.bundle import Bundle


def pack(hour: Observations, bundle: Bundle) -> ModelInputs:
    return ModelInputs(
        model_archive=bundle.model_archive.id,
        city_archive=bundle.city_archive.id,
        measured=hour.measured.astype("<f8").tobytes(),
        weather=hour.conditions.weather.astype("<f8").tobytes(),
        counts=hour.conditions.counts.astype("<f4").tobytes(),
        frames=hour.conditions.frames[0],
        companion=hour.beside and hour.beside.measured.astype("<f8").tobytes(),
    )


def unpack(
    city: City, pollutant: Pollutant, hours: Sequence[datetime], inputs: Sequence[ModelInputs]
) -> Observations:
    shape = len(hours), len(city.stations)
    measured = np.frombuffer(b"".join(hour.measured for hour in inputs), "<f8").reshape(shape)
    conditions = Conditions(
        timezone=city.timezone,
        hours=to_array(hours),
        weather=np.frombuffer(b"".join(hour.weather for hour in inputs), "<f8").reshape(len(hours), 3),
        counts=np.frombuffer(b"".join(hour.counts for hour in inputs), "<f4").reshape(
            len(hours), len(city.counters), 3
        ),
        frames=[hour.frames for hour in inputs],
        calendar=city.calendar,
    )
    # The hours before are for screening, which these readings have already passed.
    recent, beside = np.broadcast_to(np.float32(np.nan), (*shape, RECENT_HOURS)), None
    if pollutant.companion:
        silent = np.full(shape[1], np.nan, "<f8").tobytes()
        packed = b"".join(hour.companion or silent for hour in inputs)
        beside = StationReadings(np.frombuffer(packed, "<f8").reshape(shape), recent)
    return Observations(city, pollutant, conditions, measured, recent, beside=beside)
