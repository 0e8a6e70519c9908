"""Each street's share of the four colours, hour by hour.

    q_c^e = p_c^e / max_t Σ_c p_c^e(t)

The maximum runs over the training frames only, and shares are capped at 1. An hour is the mean of its frames.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import Array
from streetair.core.city.city import City
from streetair.core.edge_pixels import EdgePixels
from streetair.core.observations import WEEK_SLOTS, Conditions, Observations, TrafficBasis
from streetair.science.traffic.counter_levels import CounterLevels


@stored
@dataclass(frozen=True, eq=False)
class TrafficLevels:
    capacity: Array  # (E,) the most pixels that each street showed in training
    counters: CounterLevels | None
    typical: EdgePixels | None
    seen: Array  # (k,) the edges that ever had a colour
    usual: Array  # (WEEK_SLOTS, k, 4) their mean shares
    has_usual: Array  # (WEEK_SLOTS,) bool

    @classmethod
    def of(cls, observations: Observations) -> "TrafficLevels":
        return observations.conditions.memo(cls, lambda: cls._fit(observations.city, observations.conditions))

    @classmethod
    def _fit(cls, city: City, conditions: Conditions) -> "TrafficLevels":
        capacity = np.zeros(city.graph.edge_count, dtype=np.float32)
        for packed in (packed for frames in conditions.frames for packed in frames):
            pixels = _unpack(packed, len(capacity))
            capacity[pixels.edges] = np.maximum(capacity[pixels.edges], pixels.counts.sum(axis=1))
        has_frames = capacity.any() or city.typical is not None
        counters = None if has_frames else CounterLevels.fit(city, conditions.counts)
        seen = np.flatnonzero(capacity) if counters is None else counters.edges
        total, count = np.zeros((WEEK_SLOTS, len(seen), 4), dtype=np.float32), np.zeros(WEEK_SLOTS)
        levels = cls(capacity, counters, city.typical, seen, total, count > 0)
        for t, slot in enumerate(conditions.week_slot):
            if (shares := levels._observed(conditions, t)) is not None:
                total[slot] += shares[seen]
                count[slot] += 1
        # A kind of day that training never saw borrows the same hour of the other kind.
        source = np.where(count > 0, np.arange(WEEK_SLOTS), np.roll(np.arange(WEEK_SLOTS), 24))
        usual = total[source] / np.maximum(count[source], 1)[:, None, None]
        return replace(levels, usual=usual.astype(np.float16), has_usual=count[source] > 0)

    def _normalise(self, frames: list[EdgePixels]) -> Array:
        shares = np.zeros((len(self.capacity), 4), dtype=np.float32)
        for pixels in frames:
            full = np.maximum(self.capacity[pixels.edges], np.maximum(pixels.counts.sum(axis=1), 1))
            shares[pixels.edges] += pixels.counts / (len(frames) * full[:, None])
        return shares

    def _observed(self, conditions: Conditions, t: int) -> Array | None:
        if conditions.frames[t]:
            return self._normalise([_unpack(packed, len(self.capacity)) for packed in conditions.frames[t]])
        return self.counters.shares(conditions.counts[t], len(self.capacity)) if self.counters else None

    def shares(self, conditions: Conditions, t: int) -> tuple[TrafficBasis, Array]:
        """Where hour ``t``'s traffic comes from, and its (E, 4) shares. An unknown street has none of any."""
        if (shares := self._observed(conditions, t)) is not None:
            return "frames" if conditions.frames[t] else "counters", shares
        if self.has_usual[slot := conditions.week_slot[t]]:
            shares = self._normalise([])
            shares[self.seen] = self.usual[slot]
            return "usual", shares
        return "typical" if self.typical else "none", self._typical_shares

    @cached_property
    def _typical_shares(self) -> Array:
        shares = self._normalise([self.typical] if self.typical else [])
        shares.flags.writeable = False
        return shares

    def states(self, conditions: Conditions) -> Iterator[tuple[list[int], Array]]:
        """Each distinct state of the traffic with the hours that have it, one at a time to keep memory flat."""
        groups: dict[Hashable, list[int]] = {}
        for t, slot in enumerate(conditions.week_slot.tolist()):
            own = conditions.frames[t] or self.counters
            groups.setdefault(("own", t) if own else slot if self.has_usual[slot] else None, []).append(t)
        for rows in groups.values():
            yield rows, self.shares(conditions, rows[0])[1]

    def ever_coloured(self) -> Array:
        mask = np.zeros(len(self.capacity), dtype=bool)
        mask[self.seen] = True
        if self.typical:
            mask[self.typical.edges] = True
        return mask


def _unpack(packed: bytes, edge_count: int) -> EdgePixels:
    pixels = EdgePixels.unpack(packed)
    known = pixels.edges < edge_count
    return pixels if known.all() else EdgePixels(pixels.edges[known], pixels.counts[known])
