"""What an evaluation found."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec
import numpy as np
from threadpoolctl import threadpool_limits

from streetair.api.times import hour_index
from streetair.inputs.folder.replay import Replay
from streetair.reports import tables
from streetair.science.evaluation.run import Evaluation
from streetair.science.training.fitting import train

if TYPE_CHECKING:
    from pandas import DataFrame


class Scores:
    """Comes from ``CityDataset.evaluate``. Errors are in µg/m³, and ``ratio`` divides by the plain average's.

    >>> scores = streetair.open_city("town").evaluate(models=["average", "fusion"])
    >>> bool(scores.models.loc["fusion", "ratio"] < scores.models.loc["average", "ratio"] == 1)
    True
    >>> list(scores.predictions)
    ['hour', 'station', 'model', 'observed', 'predicted', 'lower', 'upper']
    """

    def __init__(self, files: Replay, result: Evaluation) -> None:
        self._files, self._result = files, result

    def __repr__(self) -> str:
        return "\n".join([repr(self.models), *self.notes])

    @property
    def notes(self) -> list[str]:
        """What must be said wherever these scores are shown."""
        return tables.caveats(self._result, self._files.folder.config)

    @cached_property
    def models(self) -> "DataFrame":
        """A row for each model: rmse, ratio, e_cv, bias, mae, r, coverage and better_than_average."""
        import pandas

        rows = {name: msgspec.structs.asdict(score) for name, score in self._result.scores.items()}
        frame = pandas.DataFrame.from_dict(rows, orient="index").drop(columns="stations").rename_axis("model")
        return frame.astype(dict.fromkeys(("ratio", "r", "coverage"), float))

    @cached_property
    def stations(self) -> "DataFrame":
        """A row for each model and station: hours, rmse, bias, mae, r, ratio, mqi and coverage."""
        import pandas

        rows = [
            {"model": name, "station": code, **msgspec.structs.asdict(at_station)}
            for name, score in self._result.scores.items()
            for code, at_station in score.stations.items()
        ]
        frame = pandas.DataFrame(rows).set_index(["model", "station"])
        return frame.astype(dict.fromkeys(("ratio", "r", "coverage"), float))

    @cached_property
    def predictions(self) -> "DataFrame":
        """Every prediction that was scored, beside its reading."""
        import pandas

        test, (rows, columns) = self._result.test, np.nonzero(self._result.scored)
        hours, codes = hour_index(test.conditions.hours)[rows], np.array(test.city.stations.ids)[columns]
        frames = [
            pandas.DataFrame(
                {
                    "hour": hours,
                    "station": codes,
                    "model": name,
                    **dict(zip(tables.NUMBERS, numbers, strict=True)),
                }
            )
            for name, numbers in tables.scored_numbers(self._result)
        ]
        return pandas.concat(frames, ignore_index=True)

    def as_text(self) -> tuple[tables.Table, tables.Table]:
        """The headings and the rows of the two tables that the command prints: by station, and by model."""
        return tables.station_table(self._result), tables.model_table(self._result)

    def as_json(self) -> str:
        return tables.as_json(self._result, self._files.folder.config)

    def write_predictions(self, path: Path | str) -> None:
        """As CSV."""
        Path(path).write_bytes(tables.predictions_csv(self._result))

    def write_report(self, path: Path | str) -> None:
        """One self-contained HTML page, with the paper's three figures."""
        from streetair.maps.exports.figure import write_png
        from streetair.maps.offline import map_from_files
        from streetair.reports.page import best_map_model, most_varied_hour, render_report

        with threadpool_limits(1):
            bundle = train(best_map_model(self._result), self._result.train)
            whole = map_from_files(self._files, bundle, "", most_varied_hour(self._result))
            page = render_report(
                self._result, self._files.folder.config, write_png(whole), whole.content.credits
            )
        Path(path).write_text(page, encoding="utf-8")
