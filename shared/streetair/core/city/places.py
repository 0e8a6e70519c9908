"""Named points: the air-quality stations and the traffic counters."""

import hashlib
from dataclasses import dataclass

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
