"""How far a worker is behind, by the broker's own offsets.

Faust can stop fetching after an outage while it still looks well. Its figures then stand still, and show no lag.
"""

from collections import Counter
from collections.abc import Mapping

from streetair.errors import UnavailableError

Offsets = Mapping[tuple[str, int], int]  # by topic and partition


class Backlog:
    def __init__(self, stall_s: float, now_s: float) -> None:
        self._stall_s, self._moved_s = stall_s, now_s
        self._reached: Offsets = {}

    def excuse(self, waited_s: float) -> None:
        """Do not count the time until then as a stall: it was spent waiting for something else."""
        self._moved_s = max(self._moved_s, waited_s)

    def measure(self, ends: Offsets, done: Offsets, now_s: float) -> Counter[str]:
        """The events that wait in each topic. It raises once some have waited long with none being handled."""
        # A partition that has given no event yet is counted from where its end was first seen.
        reached = {p: done.get(p, self._reached.get(p, end)) for p, end in ends.items()}
        waiting = Counter[str]()
        for partition, end in ends.items():
            waiting[partition[0]] += max(end - reached[partition], 0)
        if reached != self._reached or not waiting.total():
            self._reached, self._moved_s = reached, now_s
        elif now_s - self._moved_s > self._stall_s:
            raise UnavailableError("the Kafka consumer has stopped fetching; start the service again")
        return waiting
