"""A polite HTTP client: timeouts, backoff, rate limits, a cap on replies, and no key in any message."""

import json
import time
from collections.abc import Callable, Hashable, Mapping
from datetime import datetime
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from typing import Any, NamedTuple, TypeVar, cast
from urllib.parse import quote, quote_plus, urlsplit

import httpx
import tenacity

from streetair.core import limits
from streetair.errors import InputError, UnavailableError

USER_AGENT = f"streetair/{version('streetair')}"
ATTEMPTS = 4
LONGEST_WAIT_S = 120  # a longer wait is not slept through: the source is left alone until then
_CACHED_REPLIES = 3
_REMEMBERED_FILES = 2500  # more than the longest window has hours
_T = TypeVar("_T")


class RefusedError(InputError):
    """The service will not answer this request, however often it is asked."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


class RateLimitedError(UnavailableError):
    pass


class _Reply(NamedTuple):
    status: int
    body: bytes
    etag: str | None


class _Remembered(NamedTuple):
    period: Hashable
    etag: str | None
    outcome: object  # what the file was parsed into, None if it is missing, or the error that it raised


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
        self._http = httpx.Client(timeout=timeout_s, headers={"User-Agent": USER_AGENT})
        self._not_before_s = 0.0
        self._cache: dict[str, tuple[str, bytes]] = {}
        self._remembered: dict[tuple[str, str], _Remembered] = {}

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
        etag, cached = (None if params else self._cache.get(url)) or (None, None)
        reply = self._request(url, params, headers, None, etag)
        if reply.status in (304, 404):
            return cached if reply.status == 304 else None
        if not params and not self._secret and reply.etag:
            self._cache = dict([*self._cache.items(), (url, (reply.etag, reply.body))][-_CACHED_REPLIES:])
        return reply.body

    def parsed(
        self,
        url: str,
        parse: Callable[[bytes], _T],
        period: Hashable = None,
        headers: Mapping[str, str] | None = None,
        post: Mapping[str, Any] | None = None,
    ) -> _T | None:
        """What ``parse`` makes of the body, or None for 404. It suits a source that has many files.

        The result is remembered in place of the body, and an unchanged file is not downloaded again. While
        ``period`` stays the same, as a date does for a day, the service is not even asked.
        """
        key = url, json.dumps(post)
        known = self._remembered.get(key)
        if known is None or period is None or period != known.period:
            reply = self._request(url, None, headers, post, known.etag if known and not post else None)
            if known and reply.status == 304:
                known = known._replace(period=period)
            else:
                try:
                    known = _Remembered(
                        period, reply.etag, None if reply.status == 404 else parse(reply.body)
                    )
                except InputError as error:  # a spoilt file is not worth a second download either
                    known = _Remembered(period, reply.etag, error)
        self._remembered.pop(key, None)
        self._remembered[key] = known
        if len(self._remembered) > _REMEMBERED_FILES:
            del self._remembered[next(iter(self._remembered))]
        if isinstance(known.outcome, InputError):
            raise known.outcome.with_traceback(None)
        return cast("_T | None", known.outcome)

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

    def _request(
        self,
        url: str,
        params: Mapping[str, Any] | None,
        headers: Mapping[str, str] | None,
        post: Mapping[str, Any] | None,
        etag: str | None,
    ) -> _Reply:
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(
                lambda error: isinstance(error, UnavailableError) and not self._is_held()
            ),
            stop=tenacity.stop_after_attempt(ATTEMPTS),
            wait=tenacity.wait_exponential_jitter(initial=1, max=30),
            sleep=self._sleep,
            reraise=True,
        )
        return retrying(self._attempt, url, params, dict(headers or {}), post, etag)

    def _attempt(
        self,
        url: str,
        params: Mapping[str, Any] | None,
        headers: dict[str, str],
        post: Mapping[str, Any] | None,
        etag: str | None,
    ) -> _Reply:
        wait_s = self._not_before_s - time.monotonic()
        if self._is_held():
            raise RateLimitedError(
                f"{self.name(url)}: its rate limit holds for {wait_s / 60:.0f} more minutes"
            )
        self._sleep(max(wait_s, 0))
        self._not_before_s = time.monotonic() + self._spacing_s
        follow = not headers  # a redirect would take a key in a header along, to whichever host it names
        headers = headers | ({"If-None-Match": etag} if etag else {})
        try:
            with self._http.stream(
                "POST" if post else "GET",
                url,
                params=params,
                json=post,
                headers=headers,
                follow_redirects=follow,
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
        if reply.status_code == 404:
            return _Reply(404, b"", None)
        if not (reply.status_code == 304 and etag):
            self._raise_for_error(reply.status_code, body, url)
        return _Reply(reply.status_code, body, reply.headers.get("etag"))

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
        is_the_key = self._secret and status in (401, 403)
        raise RefusedError(message + ("; check the key" if is_the_key else ""), status)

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
