"""Whether a new bundle replaces the current one: is it likely to do better in the coming days?

The newest hours stand in for those days. Each side is fitted again to its own hours before them, and scored on them
by leave-one-station-out. Of the hours that have come since the current bundle was trained, only the later half is
the test. So the candidate is fitted with the earlier half, and what it gains from newer data shows.
"""

from typing import NamedTuple

import numpy as np

from streetair.core import hours as clock
from streetair.core.arrays import Array
from streetair.core.observations import Observations
from streetair.science.training.bundle import Bundle
from streetair.science.training.fitting import (
    MOST_RECENT_HOURS,
    RECENT_SHARE,
    OnFold,
    held_out_accuracy,
    screening_hours,
)

FEWEST_TEST_HOURS = 12
# Two fits of one model differ by this much on a short test through chance alone. The one with newer data then wins.
TIE = 0.02


class Contender(NamedTuple):
    bundle: Bundle
    observations: Observations  # of its training days


class Verdict(NamedTuple):
    promote: bool
    reason: str


def judge(
    candidate: Contender, current: Contender, latest: Observations, on_fold: OnFold = lambda: None
) -> Verdict:
    """``latest`` ends with the city's newest readings."""
    if not current.bundle.city.is_set_up_like(candidate.bundle.city):
        return Verdict(True, "the city has changed since the current bundle was trained")
    if current.bundle.accuracy is None:
        return Verdict(True, "the current bundle could not be scored")
    if candidate.bundle.accuracy is None:
        return Verdict(False, "too few stations report to score it")
    # Its last day may have gone on after it was trained.
    trained_until = clock.to_array([current.bundle.accuracy.until])[0]
    test = _test_hours(
        latest, candidate.observations, _before(current.observations, trained_until + 1), trained_until
    )
    if not len(test):
        return Verdict(False, "there are no recent readings to compare them on")
    start = test.conditions.hours[0]
    ours, theirs = (
        _before(candidate.observations, start),
        _before(current.observations, min(start, trained_until + 1)),
    )
    screening = screening_hours(_before(latest, start), latest)
    new, old = (
        held_out_accuracy(type(side.bundle.model), hours, test, screening, on_fold)
        for side, hours in ((candidate, ours), (current, theirs))
    )
    if new is None:
        return Verdict(False, "too few stations report in the newest hours to score it")
    if old is None:
        return Verdict(True, "the current bundle's days are no longer in the history")
    is_fresher = type(candidate.bundle.model) is type(current.bundle.model) and (
        candidate.bundle.accuracy.until > current.bundle.accuracy.until
    )
    return Verdict(
        new.rmse <= old.rmse * (1 + TIE * is_fresher),
        f"held-out RMSE {new.rmse:.2f} µg/m³ on the last {new.hours} hours, "
        f"against {old.rmse:.2f} for the current one",
    )


def _test_hours(
    latest: Observations, candidate: Observations, current: Observations, trained_until: np.datetime64
) -> Observations:
    hours = _with_readings(latest)
    count = int((hours > trained_until).sum()) // 2
    if count < FEWEST_TEST_HOURS:  # too little is new, so the current bundle must give up its last hours too
        count = max(count, int(len(_with_readings(current)) * RECENT_SHARE))
    count = min(count, int(len(_with_readings(candidate)) * RECENT_SHARE), MOST_RECENT_HOURS, len(hours))
    first = int(np.searchsorted(latest.conditions.hours, hours[-count])) if count else len(latest)
    return latest.take(slice(first, None))


def _with_readings(observations: Observations) -> Array:
    return np.asarray(observations.conditions.hours[np.isfinite(observations.measured).any(axis=1)])


def _before(observations: Observations, hour: np.datetime64) -> Observations:
    return observations.take(slice(int(np.searchsorted(observations.conditions.hours, hour))))
