"""Alerts mark the two ends of an episode: hours in which some street probably exceeds the threshold.

Readings come late and out of order, so the rule looks at all recent hours each time, and at what has been sent.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from streetair.core.arrays import Array
from streetair.core.city.graph import StreetGraph
from streetair.core.hours import HOUR
from streetair.core.pollutants import ALERT_END_SHARE, ALERT_PROBABILITY, AlertRule
from streetair.events.outputs import Alert, HourlyMap
from streetair.maps.values import exceedance, street_numbers, vertex_numbers

LEAST_SHARE = 0.75  # of its hours, without which a running mean is not judged


class Thresholds(NamedTuple):
    start: float  # µg/m³
    end: float  # lower, so that readings that hover at the threshold make one episode
    probability: float
    averaging_h: int = 1

    @classmethod
    def of(
        cls, rule: AlertRule, end_share: float = ALERT_END_SHARE, probability: float = ALERT_PROBABILITY
    ) -> "Thresholds":
        return cls(rule.threshold, rule.threshold * end_share, probability, rule.averaging_h)


class Numbers(NamedTuple):
    """(3, n) values and intervals."""

    streets: Array
    vertices: Array

    @classmethod
    def of(cls, hourly: HourlyMap, graph: StreetGraph) -> "Numbers":
        return cls(street_numbers(hourly, graph.edges), vertex_numbers(hourly))


def running_mean(hours: Sequence[Numbers], averaging_h: int) -> Numbers | None:
    """None unless three quarters of the hours are there. The intervals are averaged too: most of an error lasts."""
    if len(hours) < LEAST_SHARE * averaging_h:
        return None
    return Numbers(*(np.asarray(sum(layers) / len(hours)) for layers in zip(*hours, strict=True)))


def assess(
    hourly: HourlyMap, graph: StreetGraph, thresholds: Thresholds, means: Numbers | None = None
) -> Alert | None:
    """The alert that this map alone calls for. None between the two thresholds, or if no station reported.

    ``means`` are those that end with its hour, where more than one hour is averaged.
    """
    threshold, probability = thresholds.start, thresholds.probability
    if hourly.basis != "stations" or hourly.geometry != graph.id:
        return None
    streets = means.streets if means else street_numbers(hourly, graph.edges)
    if np.isnan(value := streets[0]).all():
        return None
    chance, worst = exceedance(streets, threshold), int(np.nanargmax(value))
    count = int((chance >= probability).sum())
    if not count and (exceedance(streets, thresholds.end) >= probability).any():
        return None
    vertices = means.vertices if means else vertex_numbers(hourly)
    lon, lat = graph.middle_of(worst)
    return Alert(
        city=hourly.city,
        hour=hourly.hour,
        state="started" if count else "ended",
        since=hourly.hour,
        threshold=threshold,
        probability=round(float(np.nanmax(chance)), 3),
        streets=count,
        vertices=int((exceedance(vertices, threshold) >= probability).sum()),
        highest=round(float(value[worst]), 2),
        street=worst,
        name=graph.names[worst],
        lon=lon,
        lat=lat,
        simulated=hourly.simulated,
        pollutant=hourly.pollutant,
        averaging_h=thresholds.averaging_h,
    )


def settled_hours(came_s: Mapping[datetime, float], quiet_since_s: float) -> list[datetime]:
    """The hours that may be judged now, given when each one's map came.

    Live hours that come together overtake each other. So a missing hour may still be on its way while any map up
    to the one after it is fresh, and then all later hours wait.
    """
    settled, is_fresh = [], False
    for hour in sorted(came_s):
        is_fresh |= came_s[hour] > quiet_since_s
        if is_fresh and hour - HOUR not in came_s:
            break
        settled.append(hour)
    return settled


def alerts_due(findings: Mapping[datetime, Alert | None], sent: Sequence[Alert]) -> list[Alert]:
    """The alerts still to send: a start and an end for each episode that has had none, however late it comes."""
    ends: dict[datetime, datetime | None] = {alert.since: None for alert in sent}  # by each episode's start
    ends |= {alert.since: alert.hour for alert in sent if alert.state == "ended"}
    clear = [hour for hour, finding in findings.items() if finding and finding.state == "ended"]
    due = []
    for hour in sorted(findings):
        if (finding := findings[hour]) is None or hour in ends:
            continue
        since = max((start for start in ends if start < hour), default=None)
        end = since and ends[since]
        if finding.state == "ended" and since and end is None:
            ends[since] = hour
            due.append(replace(finding, since=since))
        elif finding.state == "started" and (since is None or _is_over(since, end, hour, clear)):
            following = min((start for start in ends if start > hour), default=None)
            # With no clear hour between, it is only an earlier start of an episode that has had its alert.
            if following is None or any(hour < between < following for between in clear):
                ends[hour] = None
                due.append(finding)
    return due


def _is_over(since: datetime, end: datetime | None, hour: datetime, clear: Sequence[datetime]) -> bool:
    """Whether an episode had ended by that hour. Late hours may show that it ended before its alert said."""
    return end is not None and (end < hour or any(since < between < hour for between in clear))


def running(sent: Sequence[Alert]) -> Alert | None:
    """The start of the newest episode, if that has not ended."""
    last = max(sent, key=lambda alert: (alert.since, alert.state == "ended"), default=None)
    return last if last and last.state == "started" else None
