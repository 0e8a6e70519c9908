"""What every model is: fitted to a history, and asked for values at any sites in any hours."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from streetair.core.arrays import Array
from streetair.core.city.city import Sites
from streetair.core.observations import Observations


@dataclass(frozen=True, eq=False)
class Prediction:
    """(T, n) µg/m³, with a 90% interval if the model has one."""

    values: Array
    lower: Array | None = None
    upper: Array | None = None

    @property
    def layers(self) -> tuple[Array, Array, Array]:
        """The values and the two ends. Those are NaN if there is no interval."""
        absent = np.broadcast_to(np.nan, self.values.shape)
        return (
            self.values,
            absent if self.lower is None else self.lower,
            absent if self.upper is None else self.upper,
        )


class Model(ABC):
    """A model is a frozen ``@stored`` dataclass of arrays, so that it goes into a bundle as it is.

    It must work with whichever stations report, and with no weather or traffic. It may use scikit-learn to
    fit, imported inside ``fit``, but only NumPy and SciPy to predict.
    """

    name: ClassVar[str]
    # Why the model cannot draw a map, if it cannot. Such a model keeps the held-out station's past.
    benchmark_only: ClassVar[str | None] = None
    # Whether it has values at vertices only. Any other point then gets its nearest vertex's.
    graph_only: ClassVar[bool] = False

    @classmethod
    @abstractmethod
    def fit(cls, observations: Observations) -> Self: ...

    @abstractmethod
    def predict(self, observations: Observations, sites: Sites) -> Prediction: ...

    @classmethod
    def fit_once(cls, observations: Observations) -> Self:
        """``fit``, shared by every composite model that needs this one on exactly these readings."""
        return observations.conditions.memo(
            (cls, observations.readings_digest), lambda: cls.fit(observations)
        )


def reporting_patterns(measured: Array) -> Iterator[tuple[Array, Array]]:
    """Each set of stations that reported together, after the hours in which it did: one solve serves them all."""
    groups: dict[bytes, list[int]] = {}
    known = np.isfinite(measured)
    for t, pattern in enumerate(known):
        groups.setdefault(pattern.tobytes(), []).append(t)
    for rows in groups.values():
        if known[rows[0]].any():
            yield np.array(rows), np.flatnonzero(known[rows[0]])
