"""What an evaluation of forecasts found."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec
import numpy as np

from streetair.api.times import hour_index
from streetair.core.arrays import Array
from streetair.core.config import CityConfig
from streetair.core.hours import format_hour, from_array
from streetair.core.spreadsheet import csv_bytes
from streetair.maps.forecasts import WEATHER_NOTES
from streetair.maps.values import as_json_numbers
from streetair.reports import tables
from streetair.science.evaluation.forecasts import ForecastEvaluation, Lead, LeadScore

if TYPE_CHECKING:
    from pandas import DataFrame

_COLUMNS = "issued", "hour", "lead_h", "station", "model", *tables.NUMBERS


class ForecastScores:
    """Comes from ``CityDataset.evaluate_forecast``. ``ratio`` divides an RMSE by the best naive forecast's.

    >>> city.evaluate_forecast(leads=[6]).leads.loc[6].index.tolist()
    ['last-reading', 'same-hour', 'usual', 'default']
    """

    def __init__(self, config: CityConfig, result: ForecastEvaluation) -> None:
        self._config, self._result = config, result
        self._scores = {lead_h: lead.scores() for lead_h, lead in result.leads.items()}

    def __repr__(self) -> str:
        return "\n".join([repr(self.leads), *self.notes])

    @property
    def notes(self) -> list[str]:
        """What must be said wherever these scores are shown."""
        return [*[tables.SIMULATED] * self._config.simulated, WEATHER_NOTES[self._result.weather]]

    @cached_property
    def leads(self) -> "DataFrame":
        """A row for each lead and model: rmse, ratio, bias, coverage and readings."""
        import pandas

        rows = [
            (lead_h, name, *score) for lead_h, each in self._scores.items() for name, score in each.items()
        ]
        frame = pandas.DataFrame(rows, columns=["lead_h", "model", *LeadScore._fields])
        return frame.astype({"coverage": float}).set_index(["lead_h", "model"])

    @cached_property
    def predictions(self) -> "DataFrame":
        """Every forecast that was scored, beside its reading."""
        import pandas

        frames = []
        for lead_h, lead in self._result.leads.items():
            rows, stations = np.nonzero(np.isfinite(lead.observed))
            issued, hours = (hour_index(lead.issued[rows] + step) for step in (0, lead_h))
            for name, numbers in self._scored(lead):
                columns = issued, hours, lead_h, np.array(self._result.stations)[stations], name, *numbers
                frames.append(pandas.DataFrame(dict(zip(_COLUMNS, columns, strict=True))))
        return pandas.concat(frames, ignore_index=True)

    def as_text(self) -> tables.Table:
        """The headings and the rows of the table that the command prints."""
        headings = ["Model", "Lead, h", "RMSE", "Ratio to the best naive", "Bias", "In interval", "Readings"]
        return headings, [
            [
                name,
                str(lead_h),
                f"{score.rmse:.2f}",
                f"{score.ratio:.3f}",
                f"{score.bias:+.2f}",
                "" if score.coverage is None else f"{score.coverage:.1%}",
                f"{score.readings:,}",
            ]
            for lead_h, each in self._scores.items()
            for name, score in each.items()
        ]

    def as_json(self) -> str:
        result = self._result
        document = {
            "city": self._config.name,
            "simulated": self._config.simulated,
            "train": result.train_days,
            "test": str(result.test_days),
            "weather": result.weather,
            "caveats": self.notes,
            "leads": {k: {name: s._asdict() for name, s in each.items()} for k, each in self._scores.items()},
        }
        return msgspec.json.format(msgspec.json.encode(document)).decode()

    def write_predictions(self, path: Path | str) -> None:
        """As CSV."""
        Path(path).write_bytes(csv_bytes(self._rows()))

    def _rows(self) -> Iterator[tuple[object, ...]]:
        yield _COLUMNS
        for lead_h, lead in self._result.leads.items():
            issued, hours = ([*map(format_hour, from_array(lead.issued + step))] for step in (0, lead_h))
            places = np.argwhere(np.isfinite(lead.observed)).tolist()
            for name, numbers in self._scored(lead):
                for (i, s), *row in zip(places, *map(as_json_numbers, numbers), strict=True):
                    yield issued[i], hours[i], lead_h, self._result.stations[s], name, *row

    def _scored(self, lead: Lead) -> Iterator[tuple[str, Array]]:
        """Each model's (4, N) readings, values and interval ends."""
        known = np.isfinite(lead.observed)
        for name, numbers in lead.predictions.items():
            yield name, np.vstack([lead.observed[known], numbers[:, known]]).round(2)
