"""Finds a city folder's files, and hands each to its reader. The folder is only ever read."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from pathlib import Path

from streetair.core import limits
from streetair.core.city.city import City
from streetair.core.city.graph import StreetGraph
from streetair.core.city.places import Places
from streetair.core.city.samples import Samples
from streetair.core.config import CityConfig, FileSettings, View
from streetair.core.hours import floor_hour, parse_file_stamp
from streetair.core.pollutants import DEFAULT_POLLUTANT, POLLUTANTS, Pollutant
from streetair.core.readings import Kind, Readings, Withdrawal
from streetair.errors import InputError, OtherPollutantError
from streetair.inputs import readers
from streetair.inputs.folder.cache import Warnings, cached
from streetair.inputs.folder.city_building import LayerFiles, build_city, check_near, distance_to_streets
from streetair.inputs.folder.config_file import read_config
from streetair.inputs.folder.listing import files_under, idle_patterns, unknown_kind
from streetair.inputs.folder.pollutants import MIXED, pollutants_in, pollutants_of
from streetair.inputs.frames.palettes import choose_palettes
from streetair.inputs.geography.file_kinds import (
    BUILDING_ENDINGS,
    ENDINGS,
    KINDS_IN_WORDS,
    STREET_ENDINGS,
    with_side_files,
)
from streetair.inputs.readers.places import NO_PLACES, read_places
from streetair.inputs.readers.samples import read_samples
from streetair.inputs.readers.withdrawals import read_withdrawals

FOLDERS: dict[Kind, str] = {
    **{key: key for key in POLLUTANTS},
    "weather": "weather",
    "counts": "traffic/counts",
}
SAMPLERS = "samplers"
_TABLE_ENDINGS = (".csv", ".csv.gz", ".xlsx")
_PLACE_ENDINGS = (*_TABLE_ENDINGS, *ENDINGS)
_PICTURE_ENDINGS = (".png", ".jpg", ".jpeg", ".webp")

Warn = Callable[[str], object]
SetAside = Callable[[InputError], object]


def _refuse(error: InputError) -> None:
    raise error


class CityFolder:
    def __init__(
        self, path: Path | str, warn: Warn = lambda message: None, set_aside: SetAside = _refuse
    ) -> None:
        """``warn`` is told of each row, file or frame that is left out.

        ``set_aside`` is told of a table or a frame that cannot be read. By default that is an error.
        """
        self.path, self.warn, self.set_aside = Path(path), warn, set_aside
        self.config: CityConfig = read_config(self.path)
        self._said: set[str] = set()

    def find(self, stem: str, *endings: str) -> Path | None:
        return next((p for ending in endings if (p := self.path / f"{stem}{ending}").is_file()), None)

    def _optional_layer(self, stem: str, endings: tuple[str, ...]) -> Path | None:
        path = self.find(stem, *endings)
        if path is None and (why := unknown_kind(self.path / stem, KINDS_IN_WORDS)):
            self._warn_once(f"{why} (the file is left out)")
        return path

    def _warn_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self.warn(message)

    def files(self, folder: str) -> list[Path]:
        return files_under(self.path / folder)

    def tables_of(self, kind: Kind) -> list[Path]:
        """The files that may hold it. Where two give the same hour, the later one counts."""
        return [*(self.files(MIXED) if kind in POLLUTANTS else ()), *self.files(FOLDERS[kind])]

    def is_mixed(self, path: Path) -> bool:
        return path.is_relative_to(self.path / MIXED)

    @cached_property
    def pollutants(self) -> tuple[Pollutant, ...]:
        return pollutants_of(self.path, self.config)

    @property
    def stations_path(self) -> Path | None:
        return self.find("stations", *_PLACE_ENDINGS)

    @property
    def stations_files(self) -> list[Path]:
        """A Shapefile is several."""
        return with_side_files(self.stations_path)

    @property
    def _counters_path(self) -> Path | None:
        return self.find("traffic/counters", *_PLACE_ENDINGS)

    @property
    def withdrawals_path(self) -> Path | None:
        return self.find("withdrawn", *_TABLE_ENDINGS)

    def withdrawals(self, stations: Places, kind: Kind) -> list[Withdrawal]:
        if (path := self.withdrawals_path) is None:
            return []
        listed = read_withdrawals(path, stations, self.config.settings_for(path.name), self._warn_once)
        return [each for each in listed if each.pollutant in (None, kind)]

    def require_stations(self, stations: Places) -> None:
        if not stations:
            raise InputError(
                f"{self.path / 'stations.csv'}: hourly maps need stations; "
                "samplers alone give a period's mean (map --mean)"
            )

    def changed_stations(self) -> Places:
        """As the file is now, checked against the streets."""
        self.require_stations(stations := self._read_stations())
        check_near(self.graph, stations.lonlat, stations.ids, f"{self.stations_path}: station")
        return stations

    @cached_property
    def stations(self) -> Places:
        return self._read_stations()

    def _read_stations(self) -> Places:
        if (path := self.stations_path) is None and self.files(SAMPLERS):
            return NO_PLACES
        if path is None:
            raise InputError(
                unknown_kind(self.path / "stations", f"CSV, {KINDS_IN_WORDS}")
                or f"{self.path / 'stations.csv'}: missing; create it with station,name,lat,lon"
            )
        stations = self._read_places(path, "station")
        if not stations and not self.files(SAMPLERS):
            raise InputError(f"{path}: it lists no station; add a row for each")
        return stations

    @cached_property
    def counters(self) -> Places:
        return self._read_places(path, "counter") if (path := self._counters_path) else NO_PLACES

    def _read_places(self, path: Path, what: str) -> Places:
        settings = self._settings_for(path)
        if path.name.endswith(_TABLE_ENDINGS):
            return read_places(path, what, settings, self.warn)
        from streetair.inputs.geography.points import read_point_places

        return read_point_places(path, what, settings)

    @property
    def view(self) -> View:
        if self.config.view is None:
            raise InputError(f"{self.path / 'city.toml'}: frames need a [view]; add its lat, lon and zoom")
        try:
            choose_palettes(self.config.view.palette)
        except InputError as error:
            raise InputError(f"{self.path / 'city.toml'}: {error}") from None
        return self.config.view

    @property
    def open_spaces_path(self) -> Path | None:
        return self._optional_layer("open_spaces", ENDINGS)

    @property
    def _streets_path(self) -> Path:
        streets = self.find("streets", *STREET_ENDINGS)
        if streets is None:
            raise InputError(
                unknown_kind(self.path / "streets", f"GraphML, {KINDS_IN_WORDS}")
                or f"{self.path / 'streets.graphml'}: missing; add it, or streets.geojson, .gpkg, .shp or .osm"
            )
        return streets

    @cached_property
    def _streets(self) -> tuple[StreetGraph, Warnings]:
        def build() -> tuple[StreetGraph, Warnings]:
            from streetair.inputs.geography.streets import read_streets

            warnings: list[str] = []
            return read_streets(self._streets_path, warnings.append), tuple(warnings)

        return cached(StreetGraph, with_side_files(self._streets_path), build)

    def _warn_of_streets(self, warnings: Warnings) -> None:
        for warning in warnings:
            self._warn_once(f"{self._streets_path}: {warning}")

    @cached_property
    def graph(self) -> StreetGraph:
        """The streets alone, for work that needs neither the stations nor the layers."""
        graph, warnings = self._streets
        self._warn_of_streets(warnings)
        return graph

    @cached_property
    def city(self) -> City:
        layers = LayerFiles(
            volumes=self._optional_layer("traffic/volumes", ENDINGS),
            buildings=self._optional_layer("buildings", BUILDING_ENDINGS),
            open_spaces=self.open_spaces_path,
            typical=self.find("traffic/typical", *_PICTURE_ENDINGS),
        )

        def build() -> tuple[City, Warnings]:
            check_near(self.graph, self.stations.lonlat, self.stations.ids, f"{self.stations_path}: station")
            view = self.view if layers.typical else None
            city = build_city(self.config, self.graph, self.stations, self.counters, layers, view)
            return city, self._streets[1]

        sources = (
            self.path / "city.toml",
            self._streets_path,
            *layers,
            self.stations_path,
            self._counters_path,
        )
        city, warnings = cached(City, [file for path in sources for file in with_side_files(path)], build)
        self._warn_of_streets(warnings)
        return replace(city, samples=self.read_samples(city.graph))

    def read_samples(self, graph: StreetGraph) -> Samples | None:
        """As the files are now. Each file is a campaign."""
        campaigns = []
        for path in self.files(SAMPLERS):
            try:
                samples, problems = read_samples(path, self._settings_for(path), DEFAULT_POLLUTANT)
            except InputError as error:
                self.set_aside(error)
                continue
            if not len(samples):
                self.warn(f"{path}: it holds no sample")
            is_far = distance_to_streets(graph, samples.lonlat) > limits.FARTHEST_POINT_M
            far = (
                f"{path}: site {site} is far from any street; are lat and lon swapped?"
                for site in samples.site[is_far]
            )
            self._warn_of_rows(path, [*problems, *far])
            campaigns.append(samples.take(~is_far))
        return Samples.joined(campaigns) if any(campaigns) else None

    def read_points(self, path: Path) -> Places:
        """A user's table of site, lat and lon, which may lie anywhere that a station may."""
        points = read_places(path, "site", FileSettings(), self.warn)
        if not points:
            raise InputError(f"{path}: it lists no site; add a row of site,lat,lon for each")
        check_near(self.graph, points.lonlat, points.ids, f"{path}: site")
        return points

    def _settings_for(self, path: Path) -> FileSettings:
        return self.config.settings_for(path.relative_to(self.path).as_posix())

    def read(self, path: Path, kind: Kind) -> Readings:
        for refusal in pollutants_in(path, self.path, self.config)[1] if self.is_mixed(path) else ():
            raise InputError(f"{path}: {refusal}")
        readings = readers.read_file(path, self._settings_for(path), kind)
        self._warn_of_rows(path, readings.problems)
        return readings

    def _warn_of_rows(self, path: Path, problems: Sequence[str]) -> None:
        for problem in problems[:20]:
            self.warn(problem)
        if len(problems) > 20:
            listed = "" if path.is_relative_to(self.path / SAMPLERS) else "; streetair read lists them"
            self.warn(f"{path}: {len(problems) - 20} more rows were left out{listed}")

    def readings(self, kind: Kind) -> list[Readings]:
        """Every file of a kind, in the order of ``tables_of``."""
        for warning in idle_patterns(self.path, self.config.files, (*FOLDERS.values(), MIXED, SAMPLERS)):
            self._warn_once(warning)
        found, others = [], []
        for path in self.tables_of(kind):
            try:
                found.append(self.read(path, kind))
            except OtherPollutantError as error:
                others += [] if self.is_mixed(path) else [error]
            except InputError as error:
                self.set_aside(error)
        if others and not found:
            self.set_aside(others.pop(0))
        for other in others:
            self.warn(f"{other} (the file is left out)")
        return found

    def frames(self) -> dict[datetime, dict[int, Path]]:
        """The stored captures by hour and minute."""
        found: dict[datetime, dict[int, Path]] = {}
        for path in self.files("traffic/frames"):
            try:
                moment = parse_file_stamp(path.stem)
            except ValueError:
                self.set_aside(
                    InputError(f"{path}: a frame is named by its UTC time; rename it like 20230301T0815Z.png")
                )
                continue
            found.setdefault(floor_hour(moment), {})[moment.minute] = path
        return found
