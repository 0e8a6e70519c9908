"""A city from objects in memory. They are written as a city folder, so they pass the same readers and checks."""

import re
import tempfile
import warnings
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from streetair.api.city import CityDataset
from streetair.core.config import CityConfig
from streetair.core.pollutants import DEFAULT_POLLUTANT, POLLUTANTS
from streetair.errors import InputError
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.config_file import config_text

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame


def make_city(
    streets: Any,
    stations: "DataFrame",
    readings: "DataFrame",
    *,
    timezone: str,
    name: str = "city",
    weather: "DataFrame | None" = None,
    buildings: "GeoDataFrame | None" = None,
    open_spaces: "GeoDataFrame | None" = None,
    warn: Callable[[str], object] = warnings.warn,
) -> CityDataset:
    """Make a city with no folder.

    ``streets`` is an osmnx graph, or a GeoDataFrame of lines with any of OpenStreetMap's tags as columns.
    ``stations`` has ``lat`` and ``lon``, or points; and their ids, as a column ``station`` or as its index.
    ``readings`` has the columns ``hour``, ``station``, and any of ``no2``, ``pm25``, ``pm10`` and ``o3``; or it
    is NO2 as hours by stations.
    ``weather`` has ``temperature``, ``wind_speed`` and ``wind_direction``, with a column or an index of hours.
    Hours are named by their start, and need a time zone. ``timezone`` is the city's own, like Europe/Paris.

    >>> lines = geopandas.read_file("town/streets.geojson")
    >>> streetair.make_city(lines, city.stations, city.readings(), timezone="Europe/Lisbon", name="copy")
    <CityDataset copy: 12 stations>
    """
    scratch = tempfile.TemporaryDirectory(prefix="streetair-")
    path = Path(scratch.name)

    def in_own_words(message: str) -> str:
        return re.sub(r"\w+/readings\.csv", "readings", message.replace(f"{path}/", ""))

    try:
        (path / "city.toml").write_text(
            config_text(CityConfig(name=name, timezone=timezone)), encoding="utf-8"
        )
        _write_streets(path, streets)
        _stations_table(stations).to_csv(path / "stations.csv", index=False)
        for key, table in _by_pollutant(_with_hours(readings, "readings")).items():
            _write_hours(path / key / "readings.csv", table)
        if weather is not None:
            _write_hours(path / "weather/weather.csv", _with_hours(weather, "weather"))
        if buildings is not None:
            _in_degrees(buildings, "buildings", ()).to_parquet(path / "buildings.parquet")
        if open_spaces is not None:
            _write_geojson(
                path / "open_spaces.geojson", _in_degrees(open_spaces, "open_spaces", ("kind", "natural"))
            )
        folder = CityFolder(path, lambda message: warn(in_own_words(message)))
        city = CityDataset(folder)
        city._read_all()
    except BaseException as error:
        scratch.cleanup()
        raise InputError(in_own_words(str(error))) if isinstance(error, InputError) else error from None
    weakref.finalize(folder, scratch.cleanup)  # a fitted model holds on to the folder too
    return city


def _write_streets(path: Path, streets: Any) -> None:
    if hasattr(streets, "geometry"):
        from streetair.inputs.geography.street_tags import COLUMNS

        _write_geojson(path / "streets.geojson", _in_degrees(streets, "streets", COLUMNS))
    elif hasattr(streets, "nodes"):
        import osmnx

        crs = streets.graph.get("crs")
        is_projected = crs is not None and osmnx.projection.is_projected(crs)
        osmnx.save_graphml(
            osmnx.project_graph(streets, to_latlong=True) if is_projected else streets,
            path / "streets.graphml",
        )
    else:
        raise InputError(f"streets: a {type(streets).__name__} is neither an osmnx graph nor a GeoDataFrame")


def _in_degrees(frame: "GeoDataFrame", what: str, columns: tuple[str, ...]) -> "GeoDataFrame":
    if getattr(frame, "crs", None) is None:
        raise InputError(f"{what}: it has no coordinate system; give a GeoDataFrame, and call set_crs on it")
    kept = [column for column in frame.columns if str(column).lower() in columns]
    return frame[[*kept, frame.geometry.name]].to_crs(4326).reset_index(drop=True)


def _write_geojson(path: Path, frame: "GeoDataFrame") -> None:
    path.write_text(frame.to_json(drop_id=True, default=lambda value: value.tolist()), encoding="utf-8")


def _stations_table(stations: "DataFrame") -> "DataFrame":
    import pandas

    table = pandas.DataFrame(
        stations if "station" in stations else stations.rename_axis("station").reset_index()
    )
    if hasattr(stations, "geometry") and "lat" not in stations:
        points = _in_degrees(stations, "stations", ()).geometry
        table = table.assign(lat=points.y.to_numpy(), lon=points.x.to_numpy())
    return table.drop(columns="geometry", errors="ignore")


def _with_hours(frame: "DataFrame", what: str) -> "DataFrame":
    """With a column ``hour``."""
    import pandas

    if isinstance(frame.index, pandas.DatetimeIndex) and "hour" not in frame:
        frame = frame.rename_axis("hour")
    frame = frame.reset_index() if "hour" in frame.index.names and "hour" not in frame else frame
    if "hour" not in frame:
        raise InputError(f"{what}: it has no hours; give it a column hour, or an index of times")
    if pandas.api.types.is_datetime64_dtype(frame["hour"]):
        raise InputError(
            f'{what}: its hours have no time zone; call tz_localize("UTC"), or whichever they are in'
        )
    return frame


def _by_pollutant(readings: "DataFrame") -> dict[str, "DataFrame"]:
    usual = DEFAULT_POLLUTANT.key
    if "station" not in readings:
        return {usual: readings.melt("hour", var_name="station", value_name=usual)}
    return dict.fromkeys([key for key in POLLUTANTS if key in readings] or [usual], readings)


def _write_hours(path: Path, table: "DataFrame") -> None:
    path.parent.mkdir()
    table.to_csv(path, index=False)
