"""How good a model was found to be. It travels with every bundle and every map."""

from datetime import datetime
from typing import Annotated

import msgspec


class Accuracy(msgspec.Struct, frozen=True, kw_only=True):
    """Leave-one-station-out scores, on the last hours of the training range with a fit on the hours before."""

    rmse: float  # µg/m³, the mean over stations
    ratio_to_average: float | None
    coverage: float | None  # the share of readings inside the 90% interval
    stations: int
    hours: int
    until: Annotated[datetime, msgspec.Meta(tz=True)]
