from functools import reduce

from streetair.core.hours import DayRange, parse_hour
from streetair.events.deadlines import (
    LONGEST_DEADLINE_S,
    MARGIN_S,
    Arrival,
    deadline_s,
    history_hours,
    hours_to_open,
    with_arrival,
)

H = 3600


def after(*arrivals):
    """From pairs of an hour's end and when it came, in hours."""
    return deadline_s(reduce(with_arrival, (Arrival(end * H, at * H) for end, at in arrivals), []))


def test_the_deadline_follows_the_lag_and_one_outage_does_not_move_it():
    steady = [(n, n + 1.5) for n in range(10)]
    assert after(*steady[:2]) is None and after(*steady) == 1.5 * H + MARGIN_S
    assert after(*steady, *((n, 83) for n in range(10, 80))) == 1.5 * H + MARGIN_S
    assert after(*steady, *((n, n + 0.25) for n in range(12, 40))) == 0.25 * H + MARGIN_S
    assert after(*((n, n + 50) for n in range(9))) == LONGEST_DEADLINE_S


def test_the_deadline_is_the_upper_quartile_of_lag_and_never_less_than_the_margin():
    def with_lags(*lags):
        return after(*((24 * day, 24 * day + lag) for day, lag in enumerate(lags)))

    assert with_lags(5, 1, 4, 2, 3) == 4 * H + MARGIN_S
    assert with_lags(*(n / 4 for n in range(21))) == 3.75 * H + MARGIN_S
    assert with_lags(-0.5, -0.5, -0.5) == MARGIN_S  # a source that sends before the hour has ended


def test_live_history_ends_where_the_clock_takes_over_and_a_replay_keeps_all_of_it():
    days, now_s = DayRange.parse("2025-03-10/2025-03-10"), parse_hour("2025-03-10T12:00Z").timestamp() + 1800
    assert history_hours(days, True, now_s) + hours_to_open(None, now_s) == days.hours()[:12]
    assert history_hours(days, False, now_s) == days.hours()
