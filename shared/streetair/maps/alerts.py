"""Alerts mark the two ends of an episode: hours in which some street probably exceeds the threshold."""

from datetime import datetime

import msgspec
import numpy as np
from msgspec.structs import replace

from streetair.city.graph import StreetGraph
from streetair.events.outputs import Alert, HourlyMap
from streetair.maps.values import exceedance, street_numbers, vertex_numbers


class Episode(msgspec.Struct, frozen=True):
    """Where things stand."""

    hour: datetime | None = None  # the latest one that has been looked at
    since: datetime | None = None  # the start of the episode that is running, if one is
    changed: datetime | None = None  # the hour of the last event


def assess(hourly: HourlyMap, graph: StreetGraph, threshold: float, probability: float) -> Alert | None:
    """What this map alone would say. Values that no station stands behind say nothing, either way."""
    if hourly.basis != "stations" or hourly.geometry != graph.id:
        return None
    streets = street_numbers(hourly, graph.edges)
    if np.isnan(value := streets[0]).all():
        return None
    chance, worst = exceedance(streets, threshold), int(np.nanargmax(value))
    count = int((chance >= probability).sum())
    [(lon, lat)] = graph.projection.to_lonlat(graph.points_along(np.array([worst]), np.array([0.5]))).tolist()
    return Alert(
        city=hourly.city,
        hour=hourly.hour,
        state="started" if count else "ended",
        since=hourly.hour,
        threshold=threshold,
        probability=round(float(np.nanmax(chance)), 3),
        streets=count,
        vertices=int((exceedance(vertex_numbers(hourly), threshold) >= probability).sum()),
        highest=round(float(value[worst]), 2),
        street=worst,
        name=graph.names[worst],
        lon=round(lon, 6),
        lat=round(lat, 6),
        simulated=hourly.simulated,
    )


def advance(episode: Episode, hour: datetime, finding: Alert | None) -> tuple[Episode, Alert | None]:
    """An hour gives at most one event, however often it is repeated or revised; and a past hour gives none."""
    if (episode.hour and hour < episode.hour) or hour == episode.changed:
        return episode, None
    if finding is None or (finding.state == "started") == (episode.since is not None):
        return replace(episode, hour=hour), None
    alert = replace(finding, since=episode.since or hour)
    return after(alert), alert


def after(alert: Alert) -> Episode:
    return Episode(alert.hour, alert.since if alert.state == "started" else None, alert.hour)
