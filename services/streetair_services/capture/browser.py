"""Headless Chromium at an exact size, scale 1 and sRGB. It says what it is: nothing here disguises it."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator

import psutil
from selenium.webdriver import Chrome, ChromeOptions, ChromeService
from selenium.webdriver.common.options import BaseOptions

from streetair.errors import InputError

_FLAGS = (
    "--headless",
    "--force-color-profile=srgb",
    "--force-device-scale-factor=1",
    "--hide-scrollbars",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


def find_programs(browser: str | None = None) -> tuple[str, str]:
    names = [browser] if browser else ["chromium", "chromium-browser", "google-chrome"]
    found, driver = next(filter(None, map(shutil.which, names)), None), shutil.which("chromedriver")
    if not found or not driver:
        raise InputError(
            "capture needs Chromium and chromedriver on PATH (Debian: chromium, chromium-driver)"
        )
    return found, driver


@contextlib.contextmanager
def open_browser(
    size: tuple[int, int], timeout_s: float, browser: str | None = None, sandbox: bool = True
) -> Iterator[Chrome]:
    """A new browser each time, killed afterwards: one that has hung or grown cannot spoil the next frame."""
    binary, driver_path = find_programs(browser)
    options = ChromeOptions()
    options.binary_location = binary
    options.page_load_strategy = "eager"  # a live map never finishes loading
    # Or HTTP_PROXY would be sent the commands for chromedriver, and the address with its key.
    BaseOptions.ignore_local_proxy_environment_variables(options)
    with tempfile.TemporaryDirectory(prefix="streetair-browser-", ignore_cleanup_errors=True) as profile:
        # As root it will not start otherwise.
        unsandboxed = ["--no-sandbox"] if os.geteuid() == 0 or not sandbox else []
        for flag in (*_FLAGS, f"--user-data-dir={profile}", *unsandboxed):
            options.add_argument(flag)
        service = ChromeService(driver_path, env={**os.environ, "SE_OFFLINE": "true", "TMPDIR": profile})
        try:
            driver = Chrome(options, service)
            connection = driver.command_executor.client_config  # type: ignore[union-attr]
            connection.timeout = timeout_s + 5
            driver.set_page_load_timeout(timeout_s)
            driver.set_script_timeout(timeout_s)
            # --window-size would give a shorter picture.
            metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False}
            driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
            yield driver
        finally:
            if process := getattr(service, "process", None):
                _kill_tree(process.pid)
                process.wait()


def _kill_tree(pid: int) -> None:
    with contextlib.suppress(psutil.NoSuchProcess):
        root = psutil.Process(pid)
        for process in [*root.children(recursive=True), root]:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
