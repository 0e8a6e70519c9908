"""A service's note of what it has already sent. Losing it costs repeats, which change nothing downstream."""

from collections.abc import Callable, Mapping

from streetair.runtime.store import Store

PUBLISHED = "publisher"  # the ledger of each hour's last published revision


class Ledger:
    def __init__(self, store: Store, name: str) -> None:
        self._redis, self._key = store.redis, store.key(f"ledger:{name}")

    def get(self, entry: str) -> str | None:
        value = self._redis.hget(self._key, entry)
        return value.decode() if value else None

    def set(self, entry: str, value: object) -> None:
        self._redis.hset(self._key, entry, str(value))

    def advance(self, entry: str, count: int) -> bool:
        """Add one to a count. If it was not ``count``, something has been lost, and it starts over."""
        if int(self._redis.hincrby(self._key, entry, 1)) == count + 1:
            return True
        self._redis.hdel(self._key, entry)
        return False

    def entries(self) -> dict[str, str]:
        return {entry.decode(): value.decode() for entry, value in self._redis.hgetall(self._key).items()}

    def is_empty(self) -> bool:
        return not self._redis.exists(self._key)

    def replace(self, entries: Mapping[str, object]) -> None:
        change = self._redis.pipeline().delete(self._key)
        (change.hset(self._key, mapping=entries) if entries else change).execute()

    def forget(self, is_stale: Callable[[str], bool]) -> None:
        if stale := [entry for entry in self._redis.hkeys(self._key) if is_stale(entry.decode())]:
            self._redis.hdel(self._key, *stale)
