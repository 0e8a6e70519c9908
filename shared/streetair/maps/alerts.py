"""Alerts mark the two ends of an episode: hours in which some street probably exceeds the threshold."""

from datetime import datetime

import msgspec
import numpy as np
from msgspec.structs import replace

from streetair.arrays import Array
from streetair.events.outputs import Alert, HourlyMap
from streetair.maps.values import as_arrays, exceedance


class Episode(msgspec.Struct, frozen=True):
    """Where things stand."""

    hour: datetime | None = None  # the latest one that has been looked at
    since: datetime | None = None  # the start of the episode that is running, if one is
    changed: datetime | None = None  # the hour of the last event


def assess(hourly: HourlyMap, lonlat: Array, threshold: float, probability: float) -> Alert | None:
    """What this map alone would say. Values that no station stands behind say nothing, either way."""
    value, lower, upper = as_arrays(hourly)
    if hourly.basis != "stations" or len(value) != len(lonlat) or np.isnan(value).all():
        return None
    chance, worst = exceedance(value, lower, upper, threshold), int(np.nanargmax(value))
    count = int((chance >= probability).sum())
    return Alert(
        city=hourly.city,
        hour=hourly.hour,
        state="started" if count else "ended",
        since=hourly.hour,
        threshold=threshold,
        probability=round(float(np.nanmax(chance)), 3),
        vertices=count,
        highest=float(value[worst]),
        lon=round(float(lonlat[worst, 0]), 6),
        lat=round(float(lonlat[worst, 1]), 6),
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
