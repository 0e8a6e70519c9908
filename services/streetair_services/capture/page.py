"""A frame from a web page: open it, decline its consent page, and wait until the traffic has been drawn."""

import re
import time
from collections.abc import Callable
from urllib.parse import urlsplit

from selenium.common import WebDriverException
from selenium.webdriver import Chrome
from urllib3.exceptions import HTTPError

from streetair.core.config import CaptureConfig, View
from streetair.inputs.frames.extraction import extract_unplaced
from streetair.inputs.frames.palettes import choose_palettes
from streetair.inputs.frames.refusal import FrameRefusedError
from streetair_services.capture.addresses import fill
from streetair_services.capture.browser import open_browser
from streetair_services.capture.gaps import CaptureError

SETTLE_S = 1.5  # the traffic counts as drawn once it has grown no more in this time
_DECLINE = [
    *("reject all", "tout refuser", "alle ablehnen", "rechazar todo", "rifiuta tutto", "alles afwijzen"),
    *("rejeitar tudo", "odrzuć wszystko", "avvisa alla", "afvis alle", "avvis alle", "hylkää kaikki"),
]
_CLICK_DECLINE = """
const labels = b => [b.innerText, b.value, b.ariaLabel].map(text => (text || '').trim().toLowerCase());
const says = b => labels(b).some(text => arguments[0].includes(text));
const button = [...document.querySelectorAll('button, input[type=submit]')].find(says);
button?.click();
return Boolean(button);
"""
# An ordinary page may carry an invisible reCAPTCHA, which asks nothing of its visitor.
_STATE = """
const asks = e => e.checkVisibility({visibilityProperty: true}) && !/size="?invisible/.test(e.outerHTML);
const captchas = [...document.querySelectorAll('#captcha-form, div.g-recaptcha, iframe[src*="captcha"]')];
return [performance.getEntriesByType('navigation')[0]?.responseStatus || 0, captchas.some(asks), location.href];
"""


def photograph(
    template: str,
    view: View,
    size: tuple[int, int],
    config: CaptureConfig,
    sandbox: bool = True,
    sleep: Callable[[float], None] = time.sleep,
) -> bytes:
    """A browser that hangs or crashes is replaced once. Messages never quote the address: it may hold a key."""
    url = fill(template, lat=view.lat, lon=view.lon, zoom=view.zoom, width=size[0], height=size[1])

    def attempt() -> bytes:
        try:
            with open_browser(size, config.timeout_s, config.browser, sandbox) as driver:
                driver.get(url)
                return _await_traffic(driver, view, time.monotonic() + config.timeout_s, sleep)
        except (WebDriverException, HTTPError, OSError) as error:
            # The driver reports a timeout under several types, depending on what it was doing at the time.
            if re.search("timeout|timed.out", f"{type(error).__name__} {error}", re.IGNORECASE):
                raise CaptureError(
                    "timed_out", f"the page or the browser hung for {config.timeout_s:g} s"
                ) from None
            if "net::ERR" in str(error):
                raise CaptureError("unreachable", "the page could not be reached") from None
            raise CaptureError("browser_failed", f"the browser crashed ({type(error).__name__})") from None

    try:
        return attempt()
    except CaptureError as error:
        if error.reason not in ("timed_out", "browser_failed"):
            raise
    return attempt()


def _await_traffic(driver: Chrome, view: View, end_s: float, sleep: Callable[[float], None]) -> bytes:
    palettes, drawn, picture, declined = choose_palettes(view.palette), 0, None, False
    while True:
        status, has_captcha, address = driver.execute_script(_STATE)
        where, is_late = urlsplit(address), time.monotonic() > end_s
        if status in (401, 403, 429) or has_captcha or where.path.startswith("/sorry"):
            raise CaptureError("blocked", f"the site refuses this visitor (status {status})")
        if where.scheme == "chrome-error" or status >= 400:
            raise CaptureError("unreachable", f"the page could not be loaded (status {status})")
        if (where.hostname or "").startswith("consent."):
            if is_late:
                raise CaptureError("consent", "the consent page could not be declined")
            declined = declined or driver.execute_script(_CLICK_DECLINE, _DECLINE)
        else:
            shot = driver.get_screenshot_as_png()
            try:
                count = len(extract_unplaced(shot, palettes).coloured.level)
                if count <= 1.01 * drawn:
                    return shot
                drawn, picture = count, shot
            except FrameRefusedError as refusal:
                # Lines in unknown colours are passed on, for colour_extraction to refuse by that name.
                drawn, picture = 0, shot if refusal.reason == "unknown_colours" else None
            if is_late and picture:
                return picture
            if is_late:
                raise CaptureError("blank", "the page loaded, but drew no traffic")
        sleep(SETTLE_S)
