"""Conversion to µg/m³, °C, m/s and km/h, and the values that each quantity can take."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from streetair.core.arrays import Array
from streetair.core.pollutants import POLLUTANTS
from streetair.errors import InputError
from streetair.inputs.readers.numbers import read_numbers
from streetair.inputs.readers.sheet import Sheet

# Each unit's spellings, and the factor and offset that convert it. The first unit is streetair's own.
_Units = dict[str, tuple[float, float]]
_UNITS: dict[str, _Units] = {
    **{
        key: {
            "ugm3 microgm3 microgramsm3 microgrammesm3 mcgm3": (1, 0),
            "ppb ppbv": (pollutant.ug_per_ppb, 0),
            "ppm ppmv": (1000 * pollutant.ug_per_ppb, 0),
            "mgm3": (1000, 0),
        }
        for key, pollutant in POLLUTANTS.items()
    },
    "temperature": {
        "c degc celsius": (1, 0),
        "k kelvin": (1, -273.15),
        "f degf fahrenheit": (5 / 9, -160 / 9),
    },
    "wind_speed": {
        "ms ms1 mps": (1, 0),
        "kmh kmh1 kph": (1 / 3.6, 0),
        "mph": (0.44704, 0),
        "kn kt knots": (0.514444, 0),
    },
    "wind_direction": {"deg degree degrees": (1, 0)},
    "flow": {"vehh vehiclesh vehiclesperhour vph": (1, 0)},
    "speed": {"kmh kph": (1, 0), "mph": (1.609344, 0), "ms": (3.6, 0)},
    "occupancy": {"percent pct": (1, 0)},
}
RANGES: dict[str, tuple[float, float]] = {
    **{key: pollutant.readable for key, pollutant in POLLUTANTS.items()},
    "temperature": (-90, 60),
    "wind_speed": (0, 75),
    "wind_direction": (0, 360),
    "flow": (0, 50_000),
    "speed": (0, 300),
    "occupancy": (0, 100),
}


def _spelling(unit: str) -> str:
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKC", unit).lower().replace("μ", "u"))


def conversion(quantity: str, unit: str) -> tuple[float, float] | None:
    """The factor and offset for a unit of this quantity, or None if it is not one."""
    spelling = _spelling(unit)
    if not spelling:
        return 1, 0
    return next((rule for names, rule in _UNITS[quantity].items() if spelling in names.split()), None)


def read_quantity(sheet: Sheet, column: int | None, quantity: str, units: str | Sequence[str] = "") -> Array:
    """A column in streetair's unit. ``units`` is the column's, or one for each row."""
    values = read_numbers(sheet, column, thousands=quantity == "flow")
    per_row = np.broadcast_to(np.asarray(units, dtype="U30"), values.shape)
    for unit in [units[:30]] if isinstance(units, str) else dict.fromkeys(per_row.tolist()):
        rows = (per_row == unit) & np.isfinite(values)
        rule = conversion(quantity, unit)
        if rule is None and rows.any():
            known = ", ".join(names.split()[0] for names in _UNITS[quantity])
            where = sheet.where(int(rows.argmax()))
            raise InputError(f"{where}: {unit!r} is not a unit of {quantity}; use one of {known}")
        if rule is not None:
            with np.errstate(over="ignore"):
                values[rows] = values[rows] * rule[0] + rule[1]
    if quantity in ("flow", "speed", "occupancy"):
        values[values == -1] = np.nan  # the counters' word for "none"
    low, high = RANGES[quantity]
    impossible = (values < low) | (values > high)
    if impossible.any():
        sheet.report(impossible, sheet.cells(column), f"is not a possible {quantity}; check its unit")
    return np.where(impossible, np.nan, values)
