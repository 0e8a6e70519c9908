"""The ways of colouring a map. The web map, the tiles and the figures all take them from here."""

import numpy as np

from streetair.core.arrays import Array
from streetair.core.pollutants import Pollutant
from streetair.maps.aqi import EUROPEAN, AqiScale

# Samples of the inferno colour map. It darkens steadily, so it reads in grey and with any colour blindness.
RAMP = ("#f6d746", "#fb9b06", "#e8602d", "#bc3754", "#8a226a", "#57106e", "#1b0c41")
GROUND = {"paper": "#f7f6f2", "park": "#dce8d5", "water": "#cfe0ec", "unknown": "#c9c9c9"}
BAND_SCALE = EUROPEAN.name  # of a single pollutant's bands


# The two ends of the ramp; or whose bands to use; or an index, if the values are positions in its bands.
Scale = tuple[float, float] | Pollutant | AqiScale


def band_numbers(values: Array, pollutant: Pollutant) -> Array:
    """Of the values as they are published, to two decimals."""
    return np.digitize(
        np.round(values.astype(float), 2), [band.up_to for band in pollutant.bands if band.up_to], right=True
    )


def contrast_range(values: Array) -> tuple[float, float]:
    """Round limits that spend the ramp on this map's streets, and not on its few extremes."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, (1, 99)) if len(known) else (0, 0)
    low = max(low - 0.1 * (high - low), 0)  # parks are cleaner than the cleanest street
    low, high = 5 * np.floor(low / 5), 5 * np.ceil(high / 5)
    return float(low), float(max(high, low + 10))


def colours(values: Array, scale: Scale) -> Array:
    """(n, 3) bytes."""
    if isinstance(scale, Pollutant):
        rgb = _rgb(*(band.colour for band in scale.bands))[band_numbers(values, scale)]
    elif isinstance(scale, AqiScale):
        rgb = _rgb(*(band.colour for band in scale.bands))[np.nan_to_num(values).astype(int)]
    else:
        stops = np.linspace(*scale, len(RAMP))
        rgb = np.column_stack([np.interp(np.nan_to_num(values), stops, channel) for channel in _rgb(*RAMP).T])
    return np.where(np.isfinite(values)[:, None], rgb, _rgb(GROUND["unknown"])).round().astype(np.uint8)


def _rgb(*codes: str) -> Array:
    return np.array([tuple(bytes.fromhex(code[1:])) for code in codes])
