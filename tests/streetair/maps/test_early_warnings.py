from datetime import UTC, datetime

import numpy as np
import pytest
from msgspec.structs import replace

from streetair.core.hours import HOUR
from streetair.core.pollutants import NO2
from streetair.maps.alerts import Thresholds
from streetair.maps.dose import cleanest_spells
from streetair.maps.early_warnings import assess, is_news

ISSUED = datetime(2025, 3, 10, 8, tzinfo=UTC)


@pytest.fixture
def warning(town):
    def on_street_7(value):
        numbers = np.full((3, town.folder.graph.edge_count), 10.0)
        numbers[:, 7] = 0.8 * value, value, 1.2 * value
        return numbers[[1, 0, 2]]

    def make(coming, past=(), averaging_h=1, is_warned=False):
        past, coming = ([value and on_street_7(value) for value in each] for each in (past, coming))
        thresholds = Thresholds(200, 180, 0.5, averaging_h)
        return assess(past, coming, ISSUED, town.folder.city, NO2, True, thresholds, is_warned)

    return make


def test_it_names_the_first_and_the_last_hour_and_the_worst_street(warning):
    found = warning([50, 50, 220, 50, 300, 210, 50])
    assert (found.state, found.lead_h, found.hour, found.until) == (
        "expected",
        3,
        ISSUED + 3 * HOUR,
        ISSUED + 6 * HOUR,
    )
    assert (found.street, found.streets, found.highest) == (7, 1, 300) and found.probability > 0.99


def test_it_is_lifted_at_a_lower_bar_than_it_is_raised(warning):
    assert [warning([190], is_warned=each).state for each in (False, True)] == ["lifted", "expected"]
    assert warning([170], is_warned=True).state == "lifted"


def test_a_running_mean_reaches_back_into_the_hours_that_were_measured(warning):
    assert warning([150] * 6, past=[400, None, 400], averaging_h=4).until == ISSUED + 3 * HOUR
    assert warning([400, 50, 50, 50], past=[None] * 3, averaging_h=4).state == "lifted"


def test_only_a_change_of_state_or_of_the_day_is_news(warning):
    today, lifted = warning([300]), warning([50])
    later, tomorrow = (replace(today, hour=today.hour + step * HOUR) for step in (3, 24))
    pairs = [
        (today, None),
        (lifted, None),
        (later, today),
        (tomorrow, today),
        (lifted, today),
        (today, lifted),
    ]
    assert [is_news(*pair, "UTC") for pair in pairs] == [True, False, False, True, True, True]


def test_the_cleanest_spells_do_not_overlap():
    numbers = np.tile([9, 1, 2, 3, 9, 4, 4, np.nan], (3, 1))
    assert [(start, means[0]) for start, means in cleanest_spells(numbers, 2, 5)] == [
        (1, 1.5),
        (5, 4),
        (3, 6),
    ]
