"""One city's part of Redis."""

import contextlib
import copy
import ssl
from collections.abc import Iterator
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from streetair.core.pollutants import Pollutant
from streetair.errors import AccessRefusedError, InputError, UnavailableError
from streetair.runtime.settings import Settings

# Whatever Redis answers with (loading, out of memory, read-only), the fault is not the event's.
OUTAGES = (UnavailableError, redis.RedisError)
_LOCK_S = 10


class Store:
    def __init__(self, settings: Settings, city: str) -> None:
        self._root = settings.redis_prefix
        self._prefix = self._city_prefix = f"{self._root}:{city}:"
        self._server_run: list[bytes] = []  # one at the most, until the next connection is made
        try:
            self.redis: Any = redis.Redis.from_url(
                settings.redis.get_secret_value(),
                password=settings.redis_password and settings.redis_password.get_secret_value(),
                socket_timeout=30,
                socket_connect_timeout=5,
                retry=Retry(NoBackoff(), 1),
                redis_connect_func=self._on_connect,
            )
            pool = self.redis.connection_pool
            # Checks the address's options, without connecting.
            pool.connection_class(**pool.connection_kwargs)
        except (ValueError, TypeError):
            raise InputError(
                "STREETAIR_REDIS is not an address: write it like redis://localhost:6379/0"
            ) from None

    def _on_connect(self, connection: Any) -> None:
        self._server_run.clear()
        connection.on_connect()

    def server_run(self) -> bytes:
        """Differs after each start of the server, as of the last command: a restart ends every connection."""
        if known := self._server_run[:1]:
            return known[0]
        self._server_run[:] = [run := str(self.redis.info("server").get("run_id")).encode()]
        return run

    def in_city(self, city: str) -> "Store":
        """The same connections, for that city's part."""
        other = copy.copy(self)
        other._prefix = other._city_prefix = f"{self._root}:{city}:"
        return other

    def of(self, pollutant: Pollutant) -> "Store":
        """That pollutant's part. NO2's keys, and those that all pollutants share, do not name one."""
        other = copy.copy(self)
        other._prefix = self._city_prefix + pollutant.in_names("{}:")
        return other

    def key(self, name: str) -> str:
        return self._prefix + name

    @contextlib.contextmanager
    def lock(self, name: str) -> Iterator[None]:
        """Keeps two workers from doing the same work. It lapses if its holder dies, or is merely slow."""
        lock = self.redis.lock(self.key(f"lock:{name}"), timeout=_LOCK_S, sleep=0.005)
        lock.acquire()
        try:
            yield
        finally:
            with contextlib.suppress(redis.RedisError):
                lock.release()

    def is_empty(self) -> bool:
        return next(self.redis.scan_iter(self.key("*")), None) is None

    def erase(self, prefix: str = "") -> None:
        for key in self.redis.scan_iter(self.key(f"{prefix}*")):
            self.redis.delete(key)


def refusal_in(error: BaseException | None) -> str | None:
    """The cause, if Kafka or Redis is there and turns this client away."""
    if isinstance(error, redis.AuthenticationError | redis.exceptions.NoPermissionError):
        return f"Redis refused the login ({error}); check STREETAIR_REDIS_PASSWORD"
    if isinstance(error, redis.ConnectionError) and isinstance(
        error.__context__, ssl.SSLCertVerificationError
    ):
        return (
            f"Redis's certificate is not trusted ({error.__context__.verify_message}); check STREETAIR_REDIS"
        )
    return str(error) if isinstance(error, AccessRefusedError) else None


@contextlib.contextmanager
def explaining_outages() -> Iterator[None]:
    """Turn an outage of Redis into a one-line error. Commands use it, since they do not wait as services do."""
    try:
        yield
    except redis.RedisError as error:
        raise UnavailableError(
            refusal_in(error) or f"Redis does not answer ({error}); check STREETAIR_REDIS"
        ) from None
