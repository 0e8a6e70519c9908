"""Model bundles in Redis: each under its version, with one pointer to the one that serves."""

from datetime import UTC, datetime
from typing import Any

from msgspec.structs import replace

from streetair.core.archive import CorruptArchiveError
from streetair.core.city.places import Places
from streetair.core.hours import DayRange
from streetair.errors import InputError
from streetair.events.base import encode
from streetair.events.internal import ModelEvent
from streetair.events.topics import MODELS
from streetair.runtime.bus import Bus
from streetair.runtime.store import Store
from streetair.science.training.bundle import Bundle

BUNDLES_KEPT = 20


class ModelStore:
    def __init__(self, store: Store, bus: Bus) -> None:
        self._key, self._redis, self._bus = store.key, store.redis, bus

    def current(self) -> str | None:
        return self._text("models:current")

    @property
    def last_stored(self) -> str | None:
        """Changes whenever a bundle is stored, so that a damaged one is tried again once it has been replaced."""
        return self._text("models:stored")

    def load(self, version: str) -> Bundle:
        data = self._redis.hget(self._key("models:bundles"), version)
        if data is None:
            raise CorruptArchiveError(f"there is no bundle {version}; streetair models lists them")
        bundle, actual = Bundle.load(data)
        if actual != version:
            raise CorruptArchiveError(f"the bundle stored as {version} is really {actual}")
        return bundle

    def notices(self) -> list[ModelEvent]:
        """How each stored bundle came to be, oldest first."""
        lines = self._redis.hvals(self._key("models:notices"))
        return sorted(map(MODELS.decode, lines), key=lambda notice: notice.at)

    def serving(self, geometry: str) -> ModelEvent | None:
        """The current bundle's notice, if it is for these streets."""
        wanted = self.current(), geometry
        return next((n for n in self.notices() if (n.version, n.geometry) == wanted), None)

    def add(self, data: bytes, notice: ModelEvent) -> None:
        """Store a bundle and, if it is promoted, point at it, in one transaction."""
        bundles, notices = self._key("models:bundles"), self._key("models:notices")
        spare = [n for n in self.notices() if n.version not in (notice.version, self.current())]
        with self._redis.pipeline() as change:
            change.hset(bundles, notice.version, data).hset(notices, notice.version, encode(notice))
            change.incr(self._key("models:stored"))
            if notice.action == "promoted":
                self._point_at(change, notice)
            # Those that never served go first: they are no use for rolling back.
            for old in sorted(spare, key=lambda n: n.action == "promoted")[
                : max(len(spare) + 2 - BUNDLES_KEPT, 0)
            ]:
                change.hdel(bundles, old.version).hdel(notices, old.version)
            change.execute()

    def _point_at(self, change: Any, notice: ModelEvent) -> None:
        change.set(self._key("models:current"), notice.version)
        change.delete(self._key("models:pinned"), self._key("models:retired"))
        if notice.pinned:
            change.set(self._key("models:pinned"), notice.version)

    def is_pinned(self) -> bool:
        """Whether the current bundle stays, whatever a training finds."""
        pinned = self._text("models:pinned")
        return pinned is not None and pinned == self.current()

    def retire(self) -> None:
        """Nothing serves until the trainer has made a bundle from its own settings."""
        self._redis.pipeline().set(self._key("models:retired"), 1).delete(
            self._key("models:current")
        ).execute()

    def is_retired(self) -> bool:
        return bool(self._text("models:retired"))

    def cancel_retirement(self) -> None:
        self._redis.delete(self._key("models:retired"))

    def swap_asked_days(self, days: DayRange | None) -> str | None:
        """Note the training days that this run names, and give those that the last run named."""
        before = self._text("models:asked")
        self._redis.set(self._key("models:asked"), str(days or ""))
        return before

    def roll_back(self, version: str | None = None, pin: bool = False) -> ModelEvent:
        """Serve that version; by default, the one that was promoted before the current one."""
        notices = {notice.version: notice for notice in self.notices()}
        if version is None:
            now = notices.get(self.current() or "")
            earlier = [v for v, n in notices.items() if now and n.at < now.at and n.action == "promoted"]
            if not earlier:
                raise InputError("no bundle served before the current one; name a version with --use")
            version = earlier[-1]
        if self.geometry not in (None, self.load(version).city.graph.id):
            raise InputError(f"bundle {version} is for other streets than the city has now; choose another")
        notice = replace(
            notices[version], action="rolled-back", reason="asked for", at=datetime.now(UTC), pinned=pin
        )
        self._bus.send(notice)
        with self._redis.pipeline() as change:
            self._point_at(change, notice)
            change.execute()
        return notice

    def last_served(self) -> ModelEvent | None:
        """From the `models` topic, which outlives Redis."""
        return next(reversed(self.served()), None)

    def served(self) -> list[ModelEvent]:
        return [notice for _, notice in self._bus.events(MODELS) if notice.action != "kept-aside"]

    @property
    def stations(self) -> str | None:
        """The id of the city's stations. A bundle for any others is about to be replaced."""
        return self._text("stations")

    def note_stations(self, stations: Places) -> None:
        if self.stations != stations.id:
            self._redis.set(self._key("stations"), stations.id)

    @property
    def geometry(self) -> str | None:
        """The streets that maps are published on. A bundle for any others must not serve."""
        return self._text("geometry")

    @geometry.setter
    def geometry(self, id: str) -> None:
        self._redis.set(self._key("geometry"), id)

    @property
    def failure(self) -> str | None:
        """Why the last training gave no bundle."""
        return self._text("models:failure")

    @failure.setter
    def failure(self, reason: str | None) -> None:
        self._redis.set(self._key("models:failure"), reason or "")

    def is_settled(self) -> bool:
        """Whether waiting any longer for a first model of these streets is pointless."""
        current, geometry = self.current(), self.geometry
        is_outdated = any(n.version == current and geometry not in (None, n.geometry) for n in self.notices())
        return bool((current and not is_outdated) or self.failure)

    def _text(self, name: str) -> str | None:
        value = self._redis.get(self._key(name))
        return value.decode(errors="replace") if value else None
