"""How the history stores a map's numbers: the value, lower and upper of the first place, then the second's."""

import numpy as np

from streetair.core.arrays import Array

_NONE = 0xFFFF


def pack(numbers: Array) -> bytes:
    """Published numbers have two decimals, so uint16 hundredths hold them whole up to 655 µg/m³; else float32."""
    hundredths = np.rint(numbers * 100)
    if ((hundredths < 0) | (hundredths >= _NONE)).any():
        return pack_floats(numbers)
    hundredths[np.isnan(hundredths)] = _NONE
    return np.column_stack([*hundredths.astype("<u2")]).tobytes()


def pack_floats(numbers: Array) -> bytes:
    return numbers.T.astype("<f4").tobytes()


def unpack(packed: bytes, count: int) -> Array:
    """(3, count). The length tells which of the two forms it is."""
    if len(packed) == 12 * count:
        return np.frombuffer(packed, "<f4").reshape(count, 3).T.astype(float)
    hundredths = np.frombuffer(packed, "<u2").reshape(count, 3).T
    return np.where(hundredths == _NONE, np.nan, hundredths / 100)
