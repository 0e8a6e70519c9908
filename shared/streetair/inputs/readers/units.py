"""Conversion to µg/m³, °C, m/s and km/h, and the values that each quantity can take."""

import re
import unicodedata
from collections.abc import Collection

import numpy as np

from streetair.core.arrays import Array
from streetair.core.pollutants import POLLUTANTS, Pollutant
from streetair.errors import InputError
from streetair.inputs.readers.column import Column
from streetair.inputs.readers.numbers import lone_number, read_numbers
from streetair.inputs.readers.sheet import Sheet

# Each unit's spellings, and the factor and offset that convert it. The first unit is streetair's own.
_Units = dict[str, tuple[float, float]]


def _concentrations(pollutant: Pollutant) -> _Units:
    units: _Units = {
        "ugm3 ugnm3 microgm3 microgramsm3 microgrammesm3 mcgm3 microgramscubicmeter microgramspercubicmeter "
        "microgramspercubicmetre мкгм3 微克立方米": (1, 0),
        "mgm3": (1000, 0),
    }
    if ppb := pollutant.ug_per_ppb:
        units |= {"ppb ppbv partsperbillion nmolmol": (ppb, 0), "ppm ppmv partspermillion": (1000 * ppb, 0)}
    return units


_UNITS: dict[str, _Units] = {
    **{key: _concentrations(pollutant) for key, pollutant in POLLUTANTS.items()},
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
_POINTS = "NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW N"
_COMPASS = {point: str(22.5 * n) for n, point in enumerate(_POINTS.split(), 1)} | dict.fromkeys(
    ("CALM", "VAR", "VRB"), ""
)


def _spelling(unit: str) -> str:
    """The unit's letters and digits, without a remark after it, as in ``ugm-3 (TEOM FDMS)`` or ``µg/m3 20°C``."""
    bare = unicodedata.normalize("NFKC", unit[:80].replace("Â", ""))  # UTF-8 that was once read as cp1252
    bare = re.sub(r"(?<=\S) +(\(.*|2[05] ?°C)", "", bare)
    return re.sub(r"[\W_]", "", bare.lower().replace("μ", "u"))


def conversion(quantity: str, unit: str) -> tuple[float, float] | None:
    """The factor and offset for a unit of this quantity, or None if it is not one."""
    spelling = _spelling(unit)
    if not spelling:
        return 1, 0
    return next((rule for names, rule in _UNITS[quantity].items() if spelling in names.split()), None)


def is_unit(quantity: str, text: str) -> bool:
    return bool(_spelling(text)) and conversion(quantity, text) is not None


def read_quantity(
    sheet: Sheet, cells: Column, quantity: str, units: Column, no_value: Collection[float] = ()
) -> Array:
    """A column in streetair's unit. ``no_value`` are numbers by which the format means that there is none."""
    if quantity == "wind_direction":
        cells = cells.rewritten(lambda cell: _COMPASS.get(cell.upper(), cell))
    values = read_numbers(sheet, cells, thousands=quantity == "flow")
    values[np.isin(values, list(no_value))] = np.nan
    for code, unit in enumerate(units.texts):
        rows = (units.codes == code) & np.isfinite(values)
        rule = conversion(quantity, unit)
        if rule is None and rows.any():
            known = ", ".join(names.split()[0] for names in _UNITS[quantity])
            where = sheet.where(int(rows.argmax()))
            raise InputError(f"{where}: {unit[:30]!r} is not a unit of {quantity}; use one of {known}")
        if rule and rule != (1, 0):
            with np.errstate(over="ignore"):
                values[rows] = values[rows] * rule[0] + rule[1]
    if quantity in ("flow", "speed", "occupancy"):
        values[values == -1] = np.nan  # the counters' word for "none"
    low, high = RANGES[quantity]
    impossible = (values < low) | (values > high)
    sheet.report(impossible, cells, f"is not a possible {quantity}; check its unit")
    values[impossible] = np.nan
    return values


def checked_units(sheet: Sheet, cells: Column, units: Column, ids: Column) -> Column:
    """A pollutant's units, once each station's values have been compared with them.

    Outdoor air never stays above half a ppm, and never stays below half a µg/m³.
    """

    def stations(rows: Array, share: float) -> Array:
        """By station: 1 if over that share of these rows' values are above 0.5, 0 if not, NaN with no row."""
        given, large = (
            np.bincount(ids.codes[r], minlength=len(ids.texts)) for r in (rows, rows & (size > 0.5))
        )
        return np.where(given > 0, large > share * given, np.nan)

    def some(which: Array) -> str:
        return ", ".join(ids.texts[code][:30] for code in np.flatnonzero(which)[:5].tolist())

    size = cells.map(lambda cell: abs(lone_number(cell) or 0))
    if (tiny := stations(units.where(lambda unit: not unit) & (size > 0), 0) == 0).any():
        sheet.warn(
            f'every value of {some(tiny)} is below 0.5; if they are not in µg/m³, set unit = "ppm" (--unit)'
        )
    in_ppm = units.where(lambda unit: _spelling(unit) in ("ppm", "ppmv", "partspermillion"))
    if not (huge := stations(in_ppm & (size > 0), 0.5) == 1).any():
        return units
    sheet.warn(
        f"the values of {some(huge)} are said to be in ppm, but are far too large; they are read as ppb"
    )
    is_wrong = Column.picked(["", "ppb"], (in_ppm & huge[ids.codes]).astype(int))
    return units.joined(is_wrong, lambda said, right: right or said)
