"""The three forecasts that anybody could make, and that this one must beat."""

import numpy as np

from streetair.core.arrays import Array, masked_mean
from streetair.core.observations import WEEK_SLOTS
from streetair.science.forecast.series import last_known, or_else, same_hour_lag
from streetair.science.forecast.timeline import Timeline

NAMES = ("last-reading", "same-hour", "usual")


def usual_values(measured: Array, week_slot: Array) -> Array:
    """(WEEK_SLOTS, S) each station's mean for each hour of a working day and of a day off."""
    means = np.array([masked_mean(measured[week_slot == slot], 0) for slot in range(WEEK_SLOTS)])
    return or_else(or_else(means, np.roll(means, 24, axis=0)), masked_mean(measured, 0))


class NaiveForecasts:
    def __init__(self, timeline: Timeline, usual: Array) -> None:
        """``usual`` is (T, S). It stands in for a last reading over a day old, or a same hour over a week old."""
        self._usual = usual
        self._last, self._same_hour = (
            last_known(timeline.measured, 1, 24),
            last_known(timeline.measured, 24, 7),
        )

    def __call__(self, issues: Array, lead_h: int) -> Array:
        """(3, I, S) in the order of NAMES, as issued at these rows of the timeline."""
        usual, same_hour_rows = self._usual[issues + lead_h], issues - same_hour_lag(lead_h)
        return np.array(
            [or_else(self._last[issues], usual), or_else(self._same_hour[same_hour_rows], usual), usual]
        )
