"""What passive samplers and mobile surveys measure: a place's mean over whole days."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import Array
from streetair.core.hours import DayRange


@stored
@dataclass(frozen=True, eq=False)
class Samples:
    """A site may have several samples, of different periods."""

    site: Array  # (n,) str
    kind: Array  # (n,) str: for reports, never for a prediction
    lonlat: Array  # (n, 2)
    first: Array  # (n,) datetime64[D]
    last: Array  # (n,) included
    value: Array  # (n,) µg/m³
    campaign: Array  # (n,) the number of its file. Samples of one campaign may share a bias.

    @classmethod
    def joined(cls, campaigns: Sequence["Samples"]) -> "Samples":
        parts = {f.name: np.concatenate([getattr(each, f.name) for each in campaigns]) for f in fields(cls)}
        numbers = np.repeat(np.arange(len(campaigns)), [len(each) for each in campaigns])
        return cls(**parts | {"campaign": numbers})

    def __len__(self) -> int:
        return len(self.value)

    def take(self, rows: Array) -> "Samples":
        return Samples(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def days(self) -> DayRange:
        return DayRange(self.first.min().item(), self.last.max().item())

    def overlap(self, days: DayRange) -> Array:
        """(n,) whether each has any of these days."""
        return np.asarray((self.first <= np.datetime64(days.last)) & (self.last >= np.datetime64(days.first)))

    def days_sampled(self, days: DayRange) -> int:
        """On how many of these days any sample was being taken."""
        each = np.arange(np.datetime64(days.first), np.datetime64(days.last) + 1)
        started, ended = (
            np.searchsorted(np.sort(self.first), each, "right"),
            np.searchsorted(np.sort(self.last), each),
        )
        return int((started > ended).sum())

    @property
    def id(self) -> str:
        """Names all that a model takes from them."""
        parts = (self.lonlat, self.first, self.last, self.value, self.campaign)
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()[:16]
