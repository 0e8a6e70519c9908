import gzip
import threading
import time
import traceback

import pytest

from streetair.core import limits
from streetair.errors import InputError, UnavailableError
from streetair.inputs.sources.http import ATTEMPTS, HttpClient, RateLimitedError, RefusedError
from tests.outside import KEY, in_turn, server


@pytest.fixture
def slept():
    return []


@pytest.fixture
def client(slept):
    return HttpClient(KEY, sleep=slept.append)


@pytest.mark.parametrize(
    "failure", [(500, ""), (503, "busy"), (408, ""), {"error": True, "reason": "x"}, {"error": {"code": 500}}]
)
def test_a_passing_failure_is_retried_with_growing_pauses(client, slept, failure):
    with server(in_turn(failure, failure, "fine")) as site:
        assert client.get(site.url) == b"fine"
    first, second = (pause for pause in slept if pause > 0.5)
    assert 1 <= first <= 2 <= second


def test_it_gives_up_on_a_lasting_failure_and_never_retries_a_refusal(client):
    with server(lambda asked: (503 if asked.path == "/down" else 400, "the reason")) as site:
        with pytest.raises(UnavailableError, match="503 the reason"):
            client.get(f"{site.url}/down")
        with pytest.raises(RefusedError, match="400 the reason"):
            client.get(f"{site.url}/bad")
    assert len(site.asked) == ATTEMPTS + 1


@pytest.mark.parametrize(
    "first",
    [
        lambda: (429, "", {"Retry-After": 45}),
        lambda: (429, "", {"x-ratelimit-reset": 45}),
        lambda: (429, "", {"X-RateLimit-Reset": int(time.time()) + 45}),
        lambda: (200, "", {"x-ratelimit-remaining": 0, "x-ratelimit-reset": 45}),
    ],
)
def test_a_rate_limit_is_waited_out(client, slept, first):
    with server(in_turn(first(), "fine")) as site:
        assert [client.get(site.url) for _ in range(2)][-1] == b"fine"
    assert 20 < max(slept) <= 45


def test_a_long_rate_limit_leaves_the_service_alone(client):
    with server(in_turn((429, "daily limit", {"Retry-After": 7200}))) as site:
        for words in ("daily limit", "120 more minutes"):
            with pytest.raises(RateLimitedError, match=words):
                client.get(site.url)
    assert len(site.asked) == 1


def test_a_server_that_hangs_times_out():
    released = threading.Event()
    with server(lambda _: released.wait(30) and "") as site, pytest.raises(UnavailableError, match="Timeout"):
        HttpClient(timeout_s=0.05, sleep=lambda _: None).get(site.url)
    released.set()


@pytest.mark.parametrize("status", [401, 500, 200])
def test_the_key_reaches_no_error(client, status):
    def echo(asked):
        return status, {"error": True, "reason": f"bad {asked.query['apikey']} in {asked.path}"}

    with server(echo) as site, pytest.raises((InputError, UnavailableError)) as raised:
        client.get(f"{site.url}/{KEY}", {"apikey": KEY})
    assert "bad …" in str(raised.value) and "s3cret" not in "".join(traceback.format_exception(raised.value))


def test_a_key_in_a_header_follows_no_redirect(client):
    with server(lambda _: "") as other, server(in_turn((302, "", {"Location": other.url}))) as site:
        with pytest.raises(RefusedError, match="302"):
            client.get(site.url, headers={"X-API-Key": KEY})
        assert other.asked == []


def test_an_unchanged_file_is_not_fetched_twice():
    with server(
        lambda asked: (304, "") if asked.headers["If-None-Match"] == '"1"' else (200, "big", {"ETag": '"1"'})
    ) as site:
        client = HttpClient()
        assert [client.get(site.url) for _ in range(2)] == [b"big", b"big"]
    assert site.asked[1].headers["If-None-Match"] == '"1"'


def test_an_oversized_reply_is_refused_compressed_or_not(client, monkeypatch):
    monkeypatch.setattr(limits, "REPLY_BYTES", limits.MB)
    huge = bytes(3 * limits.MB)
    with server(in_turn(huge, (200, gzip.compress(huge), {"Content-Encoding": "gzip"}))) as site:
        for _ in range(2):
            with pytest.raises(InputError, match="over 1 MB"):
                client.get(site.url)


def test_a_parsed_file_is_asked_for_once_a_period_and_parsed_once_a_version():
    parsed, client = [], HttpClient()

    def parse(body):
        parsed.append(body)
        if body == b"spoilt":
            raise InputError("it is spoilt")
        return len(body)

    replies = (200, "one", {"ETag": '"1"'}), (304, ""), (200, "spoilt", {"ETag": '"2"'}), (304, "")
    with server(in_turn(*replies)) as site:
        assert [client.parsed(site.url, parse, period) for period in (1, 1, 2, 2)] == [3] * 4
        for _ in range(2):
            with pytest.raises(InputError, match="spoilt"):
                client.parsed(site.url, parse)
    assert [asked.headers["If-None-Match"] for asked in site.asked] == [None, '"1"', '"1"', '"2"']
    assert parsed == [b"one", b"spoilt"]
