from functools import reduce

from streetair.events.deadlines import LONGEST_DEADLINE_S, MARGIN_S, Arrival, deadline_s, with_arrival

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
