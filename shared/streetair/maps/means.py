"""A period's mean, straight from a city folder."""

from functools import cached_property

import numpy as np

from streetair.core.hours import DayRange
from streetair.errors import InputError
from streetair.inputs.folder.replay import Replay
from streetair.maps.mean_map import MeanMap
from streetair.maps.public import credits, open_spaces, public_geometry
from streetair.maps.street_index import StreetIndex
from streetair.maps.surfaces import MeanSurface
from streetair.maps.values import STREET_LAYERS, VERTEX_LAYERS, as_json_numbers
from streetair.maps.whole_map import WholeMap
from streetair.science.land_use.period_mean import fit_city
from streetair.science.street_points import StreetPoints

_WELL_SAMPLED = 0.5  # of the period's days


class CityMean:
    def __init__(self, files: Replay, days: DayRange, other_days: DayRange | None = None) -> None:
        self._files, self._city, self.days = files, files.folder.city, days
        daily, samples = files.daily_means(), self._city.samples
        means = zip(self._city.stations.ids, daily.within(days).round(2).tolist(), strict=True)
        self._stations = {code: mean for code, mean in means if np.isfinite(mean)}
        if not (self._stations or (samples and samples.overlap(days).any())):
            sampled = f"the samples are of {samples.days}" if samples else "there are no samplers"
            raise InputError(f"no station has readings for half of {days}, and {sampled}; choose other days")
        self.surface = MeanSurface(fit_city(self._city, daily, days, other_days), self._city, days)

    @property
    def notes(self) -> tuple[str, ...]:
        if self._stations or (samples := self._city.samples) is None:
            return ()
        days = np.arange(np.datetime64(self.days.first), np.datetime64(self.days.last) + 1)
        # The samples that have started by a day, less those that have ended before it.
        running = np.searchsorted(np.sort(samples.first), days, "right") - np.searchsorted(
            np.sort(samples.last), days
        )
        share = (running > 0).mean()
        thin = f"The samples cover only {share:.0%} of these days, so the level is uncertain."
        return ("With no station to compare them with, any bias of the samplers is in the map.", thin)[
            : 1 + int(share < _WELL_SAMPLED)
        ]

    @cached_property
    def whole_map(self) -> WholeMap[MeanMap]:
        city, folder, pollutant = self._city, self._files.folder, self._files.pollutant
        model, points = self.surface.model, StreetPoints.of(city)
        numbers = (
            *model.estimate(city, city.graph.xy, self.days),
            *points.mean(model.estimate(city, points.sites.xy, self.days)),
        )
        tables = self._files.tables(pollutant.key)
        content = MeanMap(
            city=city.name,
            period=str(self.days),
            pollutant=pollutant.name,
            unit=pollutant.unit,
            simulated=folder.config.simulated,
            basis=" and ".join(["samplers"] * bool(city.samples) + ["stations"] * bool(self._stations)),
            sampler_sites=len(np.unique(city.samples.lonlat, axis=0)) if city.samples else 0,
            stations=self._stations,
            notes=self.notes,
            credits=credits(filter(None, (table.credit for table in tables)), folder.config, city),
            geometry=city.graph.id,
            **dict(zip((*VERTEX_LAYERS, *STREET_LAYERS), map(as_json_numbers, numbers), strict=True)),
        )
        return WholeMap(content, StreetIndex(public_geometry(city), open_spaces(folder)), self.surface)
