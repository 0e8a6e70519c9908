"""The presets, and the filling of an address's template."""

import re
from urllib.parse import quote

from streetair.core.config import CaptureConfig
from streetair.errors import InputError

PRESETS = {
    "google": "https://www.google.com/maps/@{lat},{lon},{zoom}z/data=!5m1!1e1?hl=en",
    "tomtom": "https://api.tomtom.com/traffic/map/4/tile/flow/relative0/{z}/{x}/{y}.png?key={key}",
}


def is_tiled(config: CaptureConfig) -> bool:
    return config.source in ("tomtom", "tiles")


def template_of(config: CaptureConfig, key: str | None) -> str:
    template = config.url or PRESETS.get(config.source, "")
    if not template.startswith(("http://", "https://")):
        raise InputError(
            f'city.toml: [capture] with source = "{config.source}" needs a url that starts with http'
        )
    known = {"z", "x", "y"} if is_tiled(config) else {"lat", "lon", "zoom", "width", "height"}
    used = set(re.findall(r"\{(\w*)\}", template))
    if used - known - {"key"} or (is_tiled(config) and not known <= used):
        raise InputError(
            f"city.toml: the url under [capture] takes {{{'}, {'.join(sorted(known))}}} and {{key}}"
        )
    if "key" in used and not key:
        raise InputError("the capture address needs a key: set STREETAIR_CAPTURE_KEY")
    return template.replace("{key}", quote(key or "", safe=""))


def fill(template: str, **values: float) -> str:
    return re.sub(r"\{(\w+)\}", lambda field: f"{values[field[1]]:.10g}", template)
