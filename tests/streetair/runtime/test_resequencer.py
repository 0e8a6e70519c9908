from datetime import UTC, datetime

from hypothesis import given
from hypothesis import strategies as st

from streetair.core.hours import HOUR
from streetair.runtime import resequencer
from streetair.runtime.bus import Location, Record

FIRST = datetime(2025, 3, 10, tzinfo=UTC)


class Worker:
    """Hour n is at offset n of partition n % 2."""

    def __init__(self):
        self.handled = []
        self.order = resequencer.Resequencer(self.is_its_turn, patience_s=60)

    def is_its_turn(self, hour):
        return hour == FIRST or (hour - FIRST) // HOUR - 1 in self.handled

    def take(self, *hours, now_s=0):
        for n in hours:
            if self.order.admit(FIRST + n * HOUR, Record("t", Location(n % 2, n), None, b"12345"), now_s):
                self.handled.append(n)
            self.wait_until(now_s)

    def wait_until(self, now_s):
        for record in self.order.release(now_s):
            self.handled.append(record.location.offset)
        return self.handled


@given(st.permutations(range(12)))
def test_any_order_comes_out_in_the_order_of_the_hours(hours):
    (worker := Worker()).take(*hours)
    assert worker.handled == list(range(12)) and worker.order.lowest_offsets({("t", 0), ("t", 1)}) == {}


def test_hours_that_never_come_hold_up_the_rest_once():
    (worker := Worker()).take(6, 3, 4, 0)
    worker.take(1, now_s=50)
    assert worker.wait_until(109) == [0, 1]
    assert worker.wait_until(110) == [0, 1, 3, 4, 6]


def test_no_offset_is_committed_past_a_held_event_and_a_lost_partition_is_let_go():
    (worker := Worker()).take(5, 4, 3, 2)
    assert worker.order.lowest_offsets({("t", 0), ("t", 1)}) == {("t", 0): 2, ("t", 1): 3}
    assert worker.order.lowest_offsets({("t", 1)}) == {("t", 1): 3}
    assert worker.wait_until(60) == [3, 5]


def test_past_its_memory_it_keeps_only_the_places(monkeypatch):
    monkeypatch.setattr(resequencer, "HELD_BYTES", 10)
    (worker := Worker()).take(1, 2, 3)
    assert [record.value for record in worker.order.release(60)] == [b"12345", b"12345", None]
