"""The EEA's download service, its storage and its list of stations."""

import csv
import io
import json
import zipfile
from datetime import UTC, timedelta, timezone
from decimal import Decimal
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from streetair.core.hours import HOUR
from tests.outside.serving import tagged

CET = timezone(timedelta(hours=1))
CODES = {"NO2": 8, "PM10": 5, "PM2.5": 6001, "O3": 7}
HEADINGS = (
    "Country",
    "Air Quality Station EoI Code",
    "Air Quality Station Name",
    "Sampling Point Id",
    "Air Pollutant",
    "Longitude",
    "Latitude",
    "Air Quality Station Type",
    "Operational Activity End",
)


class Point(NamedTuple):
    station: str
    id: str
    lon: float = 0
    lat: float = 0
    pollutant: str = "NO2"
    closed: str = ""


class Eea:
    """``no2`` is by hour and sampling point. Hours before ``verified_until`` are in the verified files only."""

    def __init__(self, country="DE", name="Germany"):
        self.country, self.name, self.points, self.no2 = country, name, [], {}
        self.verified_until, self.clock, self.spoilt, self.downloads = None, CET, set(), []

    def __call__(self, asked):
        if asked.path == "/ParquetFile/urls":
            return self.links(asked, json.loads(asked.posted))
        if asked.path == "/App/AQViewer/download":
            return self.metadata(asked)
        for point in self.points:
            for dataset in (1, 2):
                if asked.path == self.path(point, dataset):
                    body = b"PAR1 cut short" if point.id in self.spoilt else self.file(point, dataset)
                    return tagged(asked, body, self.downloads)
        return 404, "The specified blob does not exist."

    def path(self, point, dataset):
        return f"/airquality-p{'-e1a' * (dataset == 2)}/{self.country}/{point.id.replace(':', '_')}.parquet"

    def rows(self, point, dataset):
        return sorted(
            (hour, value)
            for (hour, code), value in self.no2.items()
            if code == point.id and bool(self.verified_until and hour < self.verified_until) == (dataset == 2)
        )

    def links(self, asked, wanted):
        links = [
            f"http://{asked.headers['host']}{self.path(point, wanted['dataset'])}"
            for point in self.points
            if self.country in wanted["countries"]
            and point.pollutant in wanted["pollutants"]
            and self.rows(point, wanted["dataset"])
        ]
        return "\r\n".join(["\ufeffParquetFileUrl", *links, ""])

    def file(self, point, dataset):
        rows, clock = self.rows(point, dataset), self.clock if dataset == 1 else CET

        def stamps(shift):
            local = [
                (hour.astimezone(UTC) + shift).astimezone(clock).replace(tzinfo=None) for hour, _ in rows
            ]
            return pa.array(local, pa.timestamp("ns"))

        values = [Decimal(str(-999 if value is None else value)) for _, value in rows]
        columns = {
            "Samplingpoint": [f"{self.country}/{point.id}"] * len(rows),
            "Pollutant": pa.array([CODES[point.pollutant]] * len(rows), pa.int32()),
            "Start": stamps(0 * HOUR),
            "End": stamps(HOUR),
            "Value": pa.array(values, pa.decimal128(38, 18)),
            "Unit": ["ug.m-3"] * len(rows),
            "AggType": ["hour"] * len(rows),
            "Validity": pa.array([-1 if value is None else 1 for _, value in rows], pa.int32()),
            "Verification": pa.array([3 if dataset == 1 else 1] * len(rows), pa.int32()),
        }
        pq.write_table(pa.table(columns), file := io.BytesIO(), use_deprecated_int96_timestamps=True)
        return file.getvalue()

    def metadata(self, asked):
        if asked.query.get("fqn") != "Airquality_Dissem.b2g.measurements":
            return 400, "no such table"
        names = (
            json.loads(asked.posted)["RequestFilter"]["Country"]["Values"] if asked.posted else [self.name]
        )
        rows = [
            (
                self.name,
                p.station,
                f"Straße, {p.station}",
                p.id,
                p.pollutant,
                p.lon,
                p.lat,
                "traffic",
                p.closed,
            )
            for p in self.points * 2  # a point has a row for each of its instruments
            if self.name in names
        ]
        csv.writer(text := io.StringIO()).writerows([HEADINGS, *rows])
        with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("DataExtract.csv", text.getvalue())
        return file.getvalue()
