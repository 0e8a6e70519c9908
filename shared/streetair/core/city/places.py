"""Named points: the air-quality stations and the traffic counters."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import Array


@stored
@dataclass(frozen=True, eq=False)
class Places:
    ids: tuple[str, ...]
    names: tuple[str, ...]
    lonlat: Array  # (n, 2); NaN for a counter with no known position
    aliases: tuple[str, ...]  # another code for the same place, or ""
    kinds: tuple[str, ...]  # "traffic", "background" or "": for reports, never for a prediction

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def id(self) -> str:
        """Names the places and their positions."""
        return hashlib.sha256(repr((self.ids, self.lonlat.tolist())).encode()).hexdigest()[:16]

    @property
    def centre(self) -> tuple[float, float]:
        lon, lat = np.nanmedian(self.lonlat, axis=0).tolist()
        return lon, lat

    def by_code(self) -> dict[str, int]:
        """Each place's position under its id and its alias, in lower case."""
        known = {alias.casefold(): i for i, alias in enumerate(self.aliases) if alias}
        return known | {code.casefold(): i for i, code in enumerate(self.ids)}

    def find(self, *codes: str) -> int | None:
        """The position of the place that a file calls by these codes.

        An id or an alias counts first. Then comes a name, or a number whose leading zeros a spreadsheet has
        dropped, if only one place has it.
        """
        exact, loose = self._lookups
        found = (
            *(exact.get(code.casefold()) for code in codes),
            *(loose.get(_loosely(code)) for code in codes),
        )
        return next((position for position in found if position is not None), None)

    @cached_property
    def _lookups(self) -> tuple[dict[str, int], dict[str, int | None]]:
        loose: dict[str, int | None] = {}
        for position, codes in enumerate(zip(self.ids, self.aliases, self.names, strict=True)):
            for code in map(_loosely, filter(None, codes)):
                loose[code] = position if loose.get(code, position) == position else None
        return self.by_code(), loose


def _loosely(code: str) -> str:
    return code.lstrip("0") or "0" if code.isdigit() else code.casefold()
