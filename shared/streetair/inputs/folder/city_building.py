"""Puts a city together from its streets, its places and its optional layers."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from streetair.core import limits
from streetair.core.arrays import Array
from streetair.core.city.calendar import Calendar
from streetair.core.city.city import City
from streetair.core.city.graph import StreetGraph
from streetair.core.city.places import Places
from streetair.core.config import CityConfig, View
from streetair.errors import InputError
from streetair.inputs.frames.extraction import FrameReader
from streetair.inputs.frames.pictures import load_picture
from streetair.inputs.frames.refusal import FrameRefusedError
from streetair.science.traffic.through_traffic import through_traffic


class LayerFiles(NamedTuple):
    volumes: Path | None
    buildings: Path | None
    open_spaces: Path | None
    typical: Path | None


def build_city(
    config: CityConfig,
    graph: StreetGraph,
    stations: Places,
    counters: Places,
    files: LayerFiles,
    view: View | None,
) -> City:
    """``view`` is what the typical frame shows, if there is one."""
    from streetair.inputs.geography import layers  # only when the cache has no city: it is slow to import

    land = pixels = None
    if files.buildings or files.open_spaces:
        footprints = layers.read_buildings(files.buildings) if files.buildings else np.empty(0)
        spaces = layers.read_open_spaces(files.open_spaces) if files.open_spaces else []
        land = layers.land_cover(graph, footprints, np.array([shape for shape, _ in spaces]))
        land = replace(land, building_height_m=config.building_height_m)
    if files.typical and view:
        try:
            pixels = FrameReader(graph, view).read(load_picture(files.typical)).pixels
        except FrameRefusedError as error:
            raise InputError(f"{files.typical}: {error}; or remove the file") from None
    counter_xy = graph.projection.to_xy(counters.lonlat)
    return City(
        name=config.name,
        timezone=config.timezone,
        graph=graph,
        stations=stations,
        station_xy=graph.projection.to_xy(stations.lonlat),
        counters=counters,
        counter_xy=np.where(np.isfinite(counter_xy), counter_xy, np.nan),
        volumes=layers.read_volumes(files.volumes, graph) if files.volumes else None,
        land=land,
        typical=pixels,
        calendar=Calendar.of(config.weekend, config.holidays, config.days_off),
        through_traffic=through_traffic(graph),
    )


def distance_to_streets(graph: StreetGraph, lonlat: Array) -> Array:
    xy = np.nan_to_num(graph.projection.to_xy(lonlat), nan=2e7, posinf=2e7, neginf=2e7)
    return np.asarray(KDTree(graph.shape_xy).query(xy)[0])


def check_near(graph: StreetGraph, lonlat: Array, names: Iterable[object], where: str) -> None:
    for code, distance in zip(names, distance_to_streets(graph, lonlat), strict=True):
        if distance > limits.FARTHEST_POINT_M:
            raise InputError(
                f"{where} {code} is {distance / 1000:,.0f} km from the nearest street; "
                "check that lat and lon are not swapped, or remove it"
            )
