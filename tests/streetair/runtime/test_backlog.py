import pytest

from streetair.errors import UnavailableError
from streetair.runtime.backlog import Backlog

A, B = ("hours", 0), ("hours", 1)


def test_lag_counts_a_partition_that_has_given_nothing():
    backlog = Backlog(stall_s=600, now_s=0)
    assert backlog.measure({A: 10, B: 50}, {A: 4}, 1) == {"hours": 6}
    assert backlog.measure({A: 10, B: 53}, {A: 10}, 2) == {"hours": 3}
    assert backlog.measure({A: 10}, {A: 10}, 3) == {"hours": 0}


def test_an_idle_or_slow_worker_is_left_alone():
    backlog = Backlog(stall_s=600, now_s=0)
    for now_s, end, done in [(0, 5, 5), (9000, 5, 5), (9005, 900, 5), (9500, 900, 6), (10_000, 900, 7)]:
        backlog.measure({A: end}, {A: done}, now_s)


def test_a_worker_that_takes_none_of_what_waits_is_stopped():
    backlog = Backlog(stall_s=600, now_s=0)
    backlog.measure({A: 5}, {}, 0)
    backlog.measure({A: 6}, {}, 600)
    with pytest.raises(UnavailableError, match="stopped fetching"):
        backlog.measure({A: 7}, {}, 601)
