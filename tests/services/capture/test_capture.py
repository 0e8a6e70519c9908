import io
import signal
import time

import psutil
import pytest
from PIL import Image

from streetair.core.config import CaptureConfig, View
from streetair.errors import InputError
from streetair.inputs.frames.extraction import FrameReader
from streetair.inputs.sources.http import HttpClient
from streetair_services.capture.addresses import fill, template_of
from streetair_services.capture.gaps import CaptureError
from streetair_services.capture.page import photograph
from streetair_services.capture.schedule import Schedule
from streetair_services.capture.tiles import stitch
from tests.outside import KEY, in_turn, moment, server
from tests.services.capture.maps import HTML, SIZE, traffic_map
from tests.streetair.inputs.folder.towns import STREETS, graph

VIEW = View(lat=48.85, lon=2.35, zoom=15, size=SIZE)


def take(site, timeout_s=60, sleep=time.sleep):
    return photograph(
        site.url + "/@{lat},{lon},{zoom}z",
        VIEW,
        SIZE,
        CaptureConfig(source="page", timeout_s=timeout_s),
        sleep=sleep,
    )


def levels(picture):
    pixels = FrameReader(graph(*STREETS), VIEW).read(picture).pixels
    return dict(zip(pixels.edges.tolist(), pixels.counts.argmax(axis=1).tolist(), strict=True))


def browsers():
    return [
        p for p in psutil.Process().children(recursive=True) if "chrom" in p.name() and p.status() != "zombie"
    ]


def with_consent(buttons):
    def answer(asked):
        port = asked.headers["host"].rpartition(":")[2]
        if asked.headers["host"].startswith("consent."):
            form = f'<form action="http://127.0.0.1:{port}/answered">'
            return (
                200,
                form + "".join(f'<button name=choice value="{n}">{text}</button>' for n, text in buttons),
                HTML,
            )
        if asked.path.startswith("/@"):
            return 302, "", {"Location": f"http://consent.localhost:{port}/"}
        return traffic_map(asked)

    return answer


def test_chromium_declines_consent_waits_for_the_traffic_and_colours_land_on_their_streets(
    chromium, monkeypatch
):
    with (
        server(with_consent([("yes", "Tout accepter"), ("no", "Tout refuser")])) as site,
        server(in_turn((502, ""))) as proxy,
    ):
        monkeypatch.setenv("http_proxy", proxy.url)  # which must not be asked for chromedriver
        monkeypatch.setenv("no_proxy", "")
        picture = take(site)
    assert Image.open(io.BytesIO(picture)).size == SIZE and levels(picture) == {0: 0, 1: 1, 2: 2, 3: 3}
    assert [asked.query for asked in site.asked if asked.path == "/answered"] == [{"choice": "no"}]
    assert site.asked[0].path == "/@48.85,2.35,15z" and "Headless" in site.asked[0].headers["user-agent"]
    assert browsers() == []


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (with_consent([("yes", "Accept all")]), "consent"),
        (in_turn((200, "<p>A map with no traffic", HTML)), "blank"),
        (in_turn((429, "<p>Unusual traffic", HTML)), "blocked"),
        (in_turn((200, "<form id=captcha-form></form>", HTML)), "blocked"),
    ],
)
def test_each_failure_is_told_apart_and_not_tried_again(chromium, answer, reason):
    with server(answer) as site, pytest.raises(CaptureError) as raised:
        take(site, timeout_s=6)
    assert raised.value.reason == reason
    assert sum(asked.path.startswith("/@") for asked in site.asked) == 1 and "/answered" not in [
        a.path for a in site.asked
    ]


def test_a_page_that_never_answers_times_out(chromium):
    with server(lambda _: time.sleep(20) or "") as site, pytest.raises(CaptureError) as raised:
        take(site, timeout_s=1)
    assert raised.value.reason == "timed_out" and browsers() == []


def test_a_hung_browser_is_replaced(chromium):
    frozen = []

    def freeze_once(seconds):
        if not frozen:
            frozen.extend(p for p in browsers() if p.name() != "chromedriver")
            for process in frozen:
                process.send_signal(signal.SIGSTOP)
        time.sleep(seconds)

    with server(traffic_map) as site:
        assert levels(take(site, timeout_s=8, sleep=freeze_once)) == {0: 0, 1: 1, 2: 2, 3: 3}
    assert frozen and not any(p.is_running() and p.status() != "zombie" for p in frozen)


def tiles(site):
    template = template_of(CaptureConfig(source="tomtom", url=site.url + "/{z}/{x}/{y}.png?key={key}"), KEY)
    return stitch(HttpClient(KEY, sleep=lambda _: None), template, VIEW, SIZE)


def test_tiles_are_stitched_with_no_browser():
    with server(traffic_map) as site:
        assert levels(tiles(site)) == {0: 0, 1: 1, 2: 2, 3: 3}
    assert {asked.query["key"] for asked in site.asked} == {KEY}


@pytest.mark.parametrize(
    ("reply", "reason"),
    [((403, KEY), "blocked"), ((400, KEY), "unreachable"), ((404, ""), "blank"), ("<html>", "unreachable")],
)
def test_failing_tiles_are_a_gap(reply, reason):
    with server(in_turn(reply)) as site, pytest.raises(CaptureError) as raised:
        tiles(site)
    assert raised.value.reason == reason and "s3cret" not in str(raised.value)


def test_the_presets_and_what_they_need():
    google = fill(template_of(CaptureConfig(source="google"), None), lat=48.8580073, lon=2.3342828, zoom=13.0)
    assert google.startswith("https://www.google.com/maps/@48.8580073,2.3342828,13z/data=!5m1!1e1")
    for config, words in [
        (CaptureConfig(source="tomtom"), "STREETAIR_CAPTURE_KEY"),
        (CaptureConfig(source="page"), "needs a url"),
        (CaptureConfig(source="tiles", url="http://localhost/{z}/{x}"), "takes"),
    ]:
        with pytest.raises(InputError, match=words):
            template_of(config, None)


def test_every_quarter_gets_one_event_and_a_block_is_respected_for_an_hour():
    attempts, last, events = [], None, []

    def camera():
        attempts.append(now)
        if len(attempts) == 2:
            raise CaptureError("blocked", "no")
        return b"picture"

    schedule, start = Schedule("c", camera), moment("2025-06-01T08:20").timestamp()
    for now in range(int(start), int(start) + 5400, 60):
        for quarter, event, _ in schedule.catch_up(last, now):
            last = quarter
            events.append((f"{event.hour:%H}:{event.minute:02}", event.gap))
    blocked = [(at, "blocked") for at in ("08:30", "08:45", "09:00", "09:15")]
    assert events == [("08:00", "missed"), ("08:15", None), *blocked, ("09:30", None), ("09:45", None)]
    assert len(attempts) == 4 and all(at % 900 == 0 for at in attempts[1:])
