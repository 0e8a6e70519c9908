"""A polite HTTP client: timeouts, backoff, rate limits, a cap on replies, and no key in any message."""

import json
import time
from collections.abc import Callable, Mapping
from datetime import datetime
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from typing import Any
from urllib.parse import quote, quote_plus, urlsplit

import httpx
import tenacity

from streetair.core import limits
from streetair.errors import InputError, UnavailableError

ATTEMPTS = 4
LONGEST_WAIT_S = 120  # a longer wait is not slept through: the source is left alone until then
_CACHED_REPLIES = 3


class RefusedError(InputError):
    """The service will not answer this request, however often it is asked."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


class RateLimitedError(UnavailableError):
    pass


class HttpClient:
    """For one source. ``sleep`` is passed in, so that a service can stop while it waits."""

    def __init__(
        self,
        secret: str | None = None,
        spacing_s: float = 0,
        timeout_s: float = 30,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._secret, self._spacing_s, self._timeout_s, self._sleep = secret, spacing_s, timeout_s, sleep
        self._http = httpx.Client(
            timeout=timeout_s, headers={"User-Agent": f"streetair/{version('streetair')}"}
        )
        self._not_before_s = 0.0
        self._cache: dict[str, tuple[str, bytes]] = {}

    def close(self) -> None:
        self._http.close()

    def name(self, url: str) -> str:
        """What messages call an address."""
        parts = urlsplit(url)
        return self._hide(f"{parts.netloc.rpartition('@')[2]}{parts.path}")

    def get(
        self, url: str, params: Mapping[str, Any] | None = None, headers: Mapping[str, str] | None = None
    ) -> bytes | None:
        """The body; None for 404, which is how a file that does not exist yet is answered."""
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(
                lambda error: isinstance(error, UnavailableError) and not self._is_held()
            ),
            stop=tenacity.stop_after_attempt(ATTEMPTS),
            wait=tenacity.wait_exponential_jitter(initial=1, max=30),
            sleep=self._sleep,
            reraise=True,
        )
        return retrying(self._attempt, url, params, dict(headers or {}))

    def require(
        self, url: str, params: Mapping[str, Any] | None = None, headers: Mapping[str, str] | None = None
    ) -> bytes:
        body = self.get(url, params, headers)
        if body is None:
            raise RefusedError(f"{self.name(url)}: 404, there is no such address; check its url or id", 404)
        return body

    def json(
        self, url: str, params: Mapping[str, Any] | None, headers: Mapping[str, str] | None = None
    ) -> Any:
        try:
            return json.loads(self.require(url, params, headers))
        except (json.JSONDecodeError, UnicodeDecodeError, RecursionError):
            raise UnavailableError(f"{self.name(url)}: the reply is not JSON") from None

    def _is_held(self) -> bool:
        return self._not_before_s - time.monotonic() > LONGEST_WAIT_S

    def _attempt(self, url: str, params: Mapping[str, Any] | None, headers: dict[str, str]) -> bytes | None:
        wait_s = self._not_before_s - time.monotonic()
        if self._is_held():
            raise RateLimitedError(
                f"{self.name(url)}: its rate limit holds for {wait_s / 60:.0f} more minutes"
            )
        self._sleep(max(wait_s, 0))
        self._not_before_s = time.monotonic() + self._spacing_s
        cached = None if params else self._cache.get(url)
        follow = not headers  # a redirect would take a key in a header along, to whichever host it names
        headers = headers | ({"If-None-Match": cached[0]} if cached else {})
        try:
            with self._http.stream(
                "GET", url, params=params, headers=headers, follow_redirects=follow
            ) as reply:
                body = self._read(reply, url)
        except (httpx.UnsupportedProtocol, httpx.InvalidURL, httpx.LocalProtocolError, UnicodeError):
            raise InputError(
                f"{self.name(url)}: not a usable address or key; check both for stray characters"
            ) from None
        except httpx.HTTPError as error:
            raise UnavailableError(
                self._hide(f"{self.name(url)}: {type(error).__name__} ({error})")
            ) from None
        self._not_before_s = max(self._not_before_s, time.monotonic() + _pause_s(reply))
        if reply.status_code == 304 and cached:
            return cached[1]
        if reply.status_code == 404:
            return None
        self._raise_for_error(reply.status_code, body, url)
        if not params and not self._secret and (tag := reply.headers.get("etag")):
            self._cache = dict([*self._cache.items(), (url, (tag, body))][-_CACHED_REPLIES:])
        return body

    def _read(self, reply: httpx.Response, url: str) -> bytes:
        body, declared = bytearray(), reply.headers.get("content-length", "")
        end_s = time.monotonic() + 8 * self._timeout_s  # a trickle never trips the timeout
        for chunk in reply.iter_bytes():
            body += chunk
            if max(len(body), int(declared) if declared.isdecimal() else 0) > limits.REPLY_BYTES:
                raise InputError(f"{self.name(url)}: the reply is over {limits.REPLY_BYTES // limits.MB} MB")
            if time.monotonic() > end_s:
                raise httpx.ReadTimeout("the reply took too long")
        return bytes(body)

    def _raise_for_error(self, status: int, body: bytes, url: str) -> None:
        # Some services send an error as JSON with status 200.
        disguised = len(body) < 4096 and b"".join(body.split()).startswith(
            (b'{"error":{', b'{"error":t', b'{"error":"')
        )
        if 200 <= status < 300 and not disguised:
            return
        said = self._hide(" ".join(body[:8192].decode(errors="replace").split()))[:200]
        how = "an error sent as " if disguised and status < 300 else ""
        message = f"{self.name(url)}: {how}{status} {said}".strip()
        if status == 429:
            raise RateLimitedError(message)
        if status in (200, 408) or status >= 500:
            raise UnavailableError(message)
        raise RefusedError(message + ("; check the key" if status in (401, 403) else ""), status)

    def _hide(self, text: str) -> str:
        for spelling in (
            (self._secret, quote(self._secret, safe=""), quote_plus(self._secret)) if self._secret else ()
        ):
            text = text.replace(spelling, "…")
        return text


def _pause_s(reply: httpx.Response) -> float:
    """How long the service asks to be left alone: in seconds, as a Unix time or as a date."""
    is_spent = reply.status_code == 429 or reply.headers.get("x-ratelimit-remaining") == "0"
    asked = reply.headers.get("retry-after") or (reply.headers.get("x-ratelimit-reset") if is_spent else None)
    try:
        if asked and asked.replace(".", "", 1).isdecimal():
            pause_s = float(asked) - (time.time() if float(asked) > 1e9 else 0)
        elif asked:
            moment = datetime.fromisoformat(asked) if asked[0].isdigit() else parsedate_to_datetime(asked)
            pause_s = moment.timestamp() - time.time()
        else:
            pause_s = 60 * is_spent
    except ValueError:
        pause_s = 60
    return min(pause_s, 86_400)
