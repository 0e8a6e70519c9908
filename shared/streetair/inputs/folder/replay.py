"""A city folder's files as events. The ingest services send these; ``map`` and ``evaluate`` merge them in place."""

import copy
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from itertools import groupby
from pathlib import Path

import numpy as np

from streetair.core.hours import DayRange, from_array, to_array
from streetair.core.memo import Memo
from streetair.core.observations import Observations
from streetair.core.pollutants import DEFAULT_POLLUTANT, POLLUTANTS, Pollutant
from streetair.core.readings import Kind, Readings
from streetair.errors import InputError
from streetair.events.inputs import FILES, FrameEvent, HourEvent, Input
from streetair.events.merging import make_hour
from streetair.events.observations import observations_of
from streetair.events.statements import Statement, statements, tabulate
from streetair.inputs.folder.city_folder import FOLDERS, CityFolder
from streetair.inputs.frames.colouring import colour_event
from streetair.inputs.frames.extraction import FrameReader
from streetair.inputs.frames.pictures import load_picture
from streetair.science.land_use.periods import DailyMeans, without_stuck_days
from streetair.science.sensor_screening import is_plausible


class Replay:
    def __init__(self, folder: CityFolder, pollutant: Pollutant = DEFAULT_POLLUTANT) -> None:
        self.folder, self.pollutant = folder, pollutant
        self._memo = Memo()
        self._issued_at = datetime.now(UTC)

    def of(self, pollutant: Pollutant) -> "Replay":
        """The same files for another pollutant. None of them is read twice."""
        other = copy.copy(self)
        other.pollutant = pollutant
        return other

    @property
    def kinds(self) -> tuple[Kind, ...]:
        """Those that the pollutant's hours are made of."""
        companion = self.pollutant.companion
        beside = [companion.key] if companion and companion in self.folder.pollutants else []
        return self.pollutant.key, *beside, "weather", "counts"

    def tables(self, kind: Kind) -> list[Readings]:
        return self._memo(kind, lambda: self.folder.readings(kind))

    @property
    def _frames(self) -> dict[datetime, dict[int, Path]]:
        return self._memo("frames", self.folder.frames)

    def statements(
        self, kind: Kind, hours: Sequence[datetime], backfill: bool = False
    ) -> Iterator[Statement]:
        places = self.folder.counters if kind == "counts" else self.folder.stations
        envelope = {"city": self.folder.config.name, "source": FILES, "issued_at": self._issued_at}
        withdrawals = (
            self._memo(("withdrawals", kind), lambda: self.folder.withdrawals(places, kind))
            if kind in POLLUTANTS
            else []
        )
        return statements(kind, self.tables(kind), places, hours, withdrawals, backfill=backfill, **envelope)

    def frames(self, hour: datetime, backfill: bool = False) -> Iterator[tuple[FrameEvent, bytes | None]]:
        """The hour's stored pictures, or one event to say that there is none."""
        stored: dict[int, Path | None] = {**self._frames.get(hour, {})} or {0: None}
        for minute, path in stored.items():
            picture = self._load(path) if path else None
            event = FrameEvent(
                city=self.folder.config.name,
                hour=hour,
                source=FILES,
                issued_at=self._issued_at,
                backfill=backfill,
                minute=minute,
                frames_in_hour=len(stored),
                gap=None if picture is not None else "not_stored",
            )
            yield event, picture

    def _load(self, frame: Path) -> bytes | None:
        try:
            return load_picture(frame)
        except InputError as error:
            self.folder.set_aside(error)
            return None

    def hours(self, hours: Sequence[datetime]) -> Iterator[HourEvent]:
        """What the aggregator would emit for these consecutive hours."""
        city = self.folder.city
        reader = (
            self._memo("reader", lambda: FrameReader(city.graph, self.folder.view)) if self._frames else None
        )
        for hour, *parts in zip(hours, *(self.statements(kind, hours) for kind in self.kinds), strict=True):
            inputs: list[Input] = [*parts]
            for frame, picture in self.frames(hour):
                colours, refusal = colour_event(frame, picture, reader, city.graph.id)
                if refusal:
                    self.folder.warn(f"{self._frames[hour][frame.minute]}: {refusal}")
                inputs.append(colours)
            yield make_hour(city.name, hour, inputs)

    def hours_without_traffic(self, hours: Sequence[datetime]) -> Iterator[HourEvent]:
        """Much quicker, where there are frames."""
        said = (self.statements(kind, hours) for kind in self.kinds if kind != "counts")
        for hour, *parts in zip(hours, *said, strict=True):
            yield make_hour(self.folder.config.name, hour, parts)

    def observations(self, days: DayRange) -> Observations:
        self.require_readings(days)
        return observations_of(self.folder.city, self.pollutant, self.hours(days.hours()))

    def daily_means(self) -> DailyMeans:
        """Of every day that has readings, less those that are withdrawn, impossible or stuck."""
        stations, key, parts = self.folder.stations, self.pollutant.key, []
        withdrawals = self.folder.withdrawals(stations, key)
        for year, dates in groupby(self._dates_with_readings(), lambda day: day.year):
            hours = to_array(DayRange(next(dates), date(year, 12, 31)).hours())
            measured = tabulate(key, self.tables(key), stations, from_array(hours[:1])[0], len(hours))[..., 0]
            for each in withdrawals:
                first, last = to_array([each.first, each.last])
                measured[(hours >= first) & (hours <= last), stations.ids.index(each.station)] = np.nan
            measured = np.where(is_plausible(measured, self.pollutant), measured, np.nan)
            parts.append(DailyMeans.of(hours, without_stuck_days(measured)))
        none = DailyMeans(np.empty(0, "datetime64[D]"), np.empty((0, len(stations))))
        return DailyMeans(*map(np.concatenate, zip(none, *parts, strict=True)))

    def require_readings(self, days: DayRange) -> None:
        self.folder.require_stations(self.folder.stations)
        key = self.pollutant.key
        where, dates = self.folder.path / FOLDERS[key], self._dates_with_readings()
        if not self.tables(key):
            raise InputError(f"{where}: no {self.pollutant.name} file; add one with hour,station,{key}")
        if not dates:
            raise InputError(
                f"{where}: none of its stations is in stations.csv; add them there, or as an alias"
            )
        if not any(days.first <= day <= days.last for day in dates):
            raise InputError(f"{where}: no reading in {days}; choose a range within {dates[0]}/{dates[-1]}")

    def latest_days(self, count: int) -> DayRange | None:
        """Up to so many days, which end with the last reading."""
        dates = self._dates_with_readings()
        return DayRange(max(dates[0], dates[-1] - timedelta(count - 1)), dates[-1]) if dates else None

    def _dates_with_readings(self) -> list[date]:
        dates = set()
        for table in self.tables(self.pollutant.key):
            listed = table.positions_in(self.folder.stations, table.ids) >= 0
            dates.update(np.unique(table.hours[listed].astype("datetime64[D]")).tolist())
        return sorted(dates)
