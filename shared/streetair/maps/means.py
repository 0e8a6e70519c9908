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
from streetair.science.land_use.means import STATIONS
from streetair.science.land_use.period_mean import fit_city
from streetair.science.street_points import StreetPoints

# The shares of a period's days below which a note says how few the samples, or the stations, cover.
_WELL_SAMPLED, _WELL_MEASURED = 0.5, 0.75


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
        self._daily, self._other_days = daily, other_days
        self._uses_stations = STATIONS in self.surface.model.means.campaign

    @property
    def notes(self) -> tuple[str, ...]:
        notes = []
        if not self._uses_stations:
            notes.append("With no station to compare them with, any bias of the samplers is in the map.")
        other = self._other_days
        if other and other != self.days and np.isnan(self._daily.within(other)).all():
            notes.append(
                f"No station has readings for half of the training days, {other}, so they add nothing."
            )
        total = (self.days.last - self.days.first).days + 1
        if self._stations:
            covered = np.isfinite(self._daily.on(self.days)).any(axis=1).sum()
            if covered < _WELL_MEASURED * total:
                notes.append(
                    f"The stations cover only {covered} of these {total} days, "
                    "and the interval does not allow for the others."
                )
        elif (
            self._city.samples
            and (covered := self._city.samples.days_sampled(self.days)) < _WELL_SAMPLED * total
        ):
            notes.append(
                f"The samples cover only {covered} of these {total} days, so the level is uncertain."
            )
        return tuple(notes)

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
            basis=" and ".join(["samplers"] * bool(city.samples) + ["stations"] * self._uses_stations),
            sampler_sites=len(np.unique(city.samples.lonlat, axis=0)) if city.samples else 0,
            stations=self._stations,
            notes=self.notes,
            credits=credits(filter(None, (table.credit for table in tables)), folder.config, city),
            geometry=city.graph.id,
            **dict(zip((*VERTEX_LAYERS, *STREET_LAYERS), map(as_json_numbers, numbers), strict=True)),
        )
        return WholeMap(content, StreetIndex(public_geometry(city), open_spaces(folder)), self.surface)
