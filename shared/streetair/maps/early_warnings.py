"""An early warning says that a threshold will probably be exceeded. An alert says that it has been."""

from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from streetair.core.arrays import Array
from streetair.core.city.city import City
from streetair.core.hours import HOUR
from streetair.core.pollutants import Pollutant
from streetair.events.forecasts import EarlyWarning
from streetair.maps.alerts import LEAST_SHARE, Thresholds
from streetair.maps.values import exceedance


def assess(
    past: Sequence[Array | None],
    coming: Sequence[Array],
    issued: datetime,
    city: City,
    pollutant: Pollutant,
    simulated: bool,
    thresholds: Thresholds,
    is_warned: bool = False,
) -> EarlyWarning | None:
    """From (3, E) the streets' numbers in each coming hour, and in the past ones that a running mean reaches.

    A warning that stands is kept down to the lower threshold, as an alert is. None if no street has a value.
    """
    hours, means = [*past, *coming], {}
    for lead_h in range(1, len(coming) + 1):
        window = [each for each in hours[: len(past) + lead_h][-thresholds.averaging_h :] if each is not None]
        if len(window) >= LEAST_SHARE * thresholds.averaging_h and np.isfinite(window[-1][0]).any():
            means[lead_h] = np.asarray(sum(window) / len(window))
    if not means:
        return None
    bar = thresholds.end if is_warned else thresholds.start
    exceeding = [k for k, mean in means.items() if (exceedance(mean, bar) >= thresholds.probability).any()]
    worst_h = max(exceeding or means, key=lambda k: np.nanmax(means[k][0]))
    numbers, leads_h, graph = means[worst_h], exceeding or [worst_h], city.graph
    chance, street = exceedance(numbers, thresholds.start), int(np.nanargmax(numbers[0]))
    lon, lat = graph.middle_of(street)
    return EarlyWarning(
        city=city.name,
        state="expected" if exceeding else "lifted",
        issued=issued,
        hour=issued + leads_h[0] * HOUR,
        lead_h=leads_h[0],
        until=issued + leads_h[-1] * HOUR,
        pollutant=pollutant.name,
        threshold=thresholds.start,
        averaging_h=thresholds.averaging_h,
        probability=round(float(np.nanmax(chance)), 3),
        streets=int((chance >= thresholds.probability).sum()),
        highest=round(float(numbers[0, street]), 2),
        street=street,
        name=graph.names[street],
        lon=lon,
        lat=lat,
        simulated=simulated,
    )


def is_news(warning: EarlyWarning, last: EarlyWarning | None, timezone: str) -> bool:
    """A warning is sent again only if it now starts on another local day."""
    if last is None or last.state == "lifted" or warning.state == "lifted":
        return warning.state != (last.state if last else "lifted")
    return len({each.hour.astimezone(ZoneInfo(timezone)).date() for each in (warning, last)}) > 1
