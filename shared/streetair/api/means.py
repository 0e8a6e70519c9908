"""A period's mean, and its scores at samplers."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec
from numpy.typing import ArrayLike

from streetair.api.points import NUMBERS, points_in
from streetair.inputs.folder.replay import Replay
from streetair.maps.exports import format_named
from streetair.maps.exports.streets import to_geodataframe
from streetair.maps.means import CityMean
from streetair.maps.public import credits
from streetair.reports import samplers, tables
from streetair.science.evaluation.samplers import SamplerEvaluation

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame


class FittedMean:
    """Comes from ``CityDataset.mean``. Values are in µg/m³, to two decimals."""

    def __init__(self, mean: CityMean) -> None:
        self._mean = mean

    def __repr__(self) -> str:
        return f"<FittedMean of {self._mean.surface.city.name}, {self._mean.days}>"

    def at(self, lat: ArrayLike, lon: ArrayLike) -> "DataFrame":
        """``value``, and the ``lower`` and ``upper`` end of its 90% interval, with a row for each point.

        >>> city.mean("2025-03-06/2025-03-09").at(lat=[45.001, 45.003], lon=[-14.002, -14.0]).shape
        (2, 3)
        """
        import pandas

        points, labels = points_in(self._mean.surface.city, lat, lon)
        return pandas.DataFrame(self._mean.surface.at(points)[:, 0].T.round(2), labels, NUMBERS)

    def streets(self) -> "GeoDataFrame":
        """A row for each street, as in the GeoParquet export. ``attrs`` says what the map rests on."""
        content, street_index, _ = self._mean.whole_map
        return to_geodataframe(content, street_index)

    def export(self, path: Path | str) -> None:
        """Write the map. The name ends in .json, .geojson, .parquet, .csv, .tif or .png."""
        form = format_named(Path(path).suffix)
        Path(path).write_bytes(form.write(self._mean.whole_map))


class SamplerScores:
    """Comes from ``CityDataset.evaluate_samplers``. ``ratio`` divides by the error of the known sites' average."""

    def __init__(self, files: Replay, result: SamplerEvaluation) -> None:
        self._files, self._result = files, result

    def __repr__(self) -> str:
        return "\n".join([repr(self.overall), *self.notes])

    @property
    def notes(self) -> list[str]:
        """What must be said wherever these scores are shown."""
        return [tables.SIMULATED if self._files.folder.config.simulated else samplers.LEARNED_IN]

    @cached_property
    def overall(self) -> dict[str, float | str | None]:
        """known, sites, draws, held_out, rmse, average_rmse, ratio, bias and coverage."""
        return msgspec.structs.asdict(self._result.score)

    def as_text(self) -> tables.Table:
        """The headings and the rows that the command prints."""
        return samplers.kind_table(self._result)

    def as_json(self) -> str:
        config = self._files.folder.config
        about = {"city": config.name, "simulated": config.simulated, "period": str(self._result.days)}
        document = about | {"unit": self._files.pollutant.unit, "caveats": self.notes} | self.overall
        return msgspec.json.format(msgspec.json.encode(document)).decode()

    def write_predictions(self, path: Path | str) -> None:
        """As CSV."""
        Path(path).write_bytes(samplers.predictions_csv(self._result))

    def write_report(self, path: Path | str) -> None:
        """One self-contained HTML page."""
        folder = self._files.folder
        named = credits((), folder.config, folder.city)
        page = samplers.render_report(
            self._result, folder.config.name, self._files.pollutant, self.notes, named
        )
        Path(path).write_text(page, encoding="utf-8")
