"""How late each live source has been, and so how long an hour waits for each kind of input."""

from collections.abc import Iterable

import msgspec

from streetair.core.hours import HOUR
from streetair.core.pollutants import POLLUTANTS
from streetair.events.base import encode
from streetair.events.deadlines import USUAL_DEADLINE_S, Arrival, deadline_s, with_arrival
from streetair.events.inputs import FILES, Input, SensorEvent
from streetair.runtime.ledger import Ledger
from streetair.runtime.service import Service

_FORGOTTEN_AFTER_S = 7 * 86_400  # a source that has been quiet for so long is no longer waited for


class Lags:
    def __init__(self, service: Service) -> None:
        self._ledger, self._fixed_s = Ledger(service.store, "lags"), service.settings.deadline_s
        self._pollutant = service.pollutant.key

    def observe(self, part: Input) -> None:
        """Only the first values of a new hour tell a lag. Corrections and withdrawals do not."""
        if isinstance(part, SensorEvent) and not (part.values and part.pollutant == self._pollutant):
            return
        if part.hour > part.issued_at:
            return  # an hour in the future would hide all that follow
        sources, entry = self._by_source(part.kind), f"{part.kind} {part.source}"
        new = Arrival((part.hour + HOUR).timestamp(), part.issued_at.timestamp())
        # A file about an hour that any source has already given is a correction.
        earlier = [arrivals for name, arrivals in sources.items() if part.source == FILES or name == entry]
        if all(arrivals[-1].hour_end_s < new.hour_end_s for arrivals in earlier):
            self._ledger.set(entry, encode(with_arrival(sources.get(entry, []), new)).decode())

    def deadline_s(self, subjects: Iterable[str], now_s: float) -> float:
        """That of the slowest of these kinds of input. A pollutant's key stands for the sensors."""
        if self._fixed_s is not None:
            return self._fixed_s
        kinds = ("sensors" if subject in POLLUTANTS else subject for subject in subjects)
        return max((self._of_kind(kind, now_s) for kind in kinds), default=0)

    def _of_kind(self, kind: str, now_s: float) -> float:
        alive = (a for a in self._by_source(kind).values() if now_s - a[-1].at_s < _FORGOTTEN_AFTER_S)
        return max(filter(None, map(deadline_s, alive)), default=USUAL_DEADLINE_S)

    def _by_source(self, kind: str) -> dict[str, list[Arrival]]:
        entries = self._ledger.entries().items()
        return {
            e: msgspec.json.decode(text, type=list[Arrival])
            for e, text in entries
            if e.startswith(f"{kind} ")
        }
