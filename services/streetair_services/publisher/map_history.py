"""Every hour's last revision, and the models that drew them, in SQLite. It is only a copy of the topics."""

import sqlite3
import threading
import zlib
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np
from msgspec.structs import replace

from streetair.core.arrays import Array
from streetair.errors import InputError
from streetair.events.base import encode
from streetair.events.outputs import Geometry, HourlyMap, ModelInputs
from streetair.events.topics import GEOMETRY, HOURLY, BadEventError
from streetair.maps.scales import contrast_range
from streetair.maps.values import (
    STREET_LAYERS,
    VERTEX_LAYERS,
    as_json_numbers,
    mean_of_ends,
    street_numbers,
    vertex_numbers,
)
from streetair_services.publisher import packing

FORMAT = 2
# Format 2 only adds the last two tables, so a file of format 1 is brought up to date by opening it.
_SCHEMA = f"""
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
CREATE TABLE IF NOT EXISTS geometries (id TEXT PRIMARY KEY, vertices INTEGER, message BLOB);
CREATE TABLE IF NOT EXISTS bookmark (one INTEGER PRIMARY KEY, position INTEGER, checksum INTEGER);
-- hour is in Unix seconds. numbers holds the vertices of a map of format 1, and is empty for any later map.
CREATE TABLE IF NOT EXISTS maps (hour INTEGER PRIMARY KEY, revision INTEGER, geometry TEXT, basis TEXT,
                                 low REAL, high REAL, checksum INTEGER, description BLOB, numbers BLOB);
-- inputs is ModelInputs as MessagePack, or NULL if the map had no model.
CREATE TABLE IF NOT EXISTS estimates (hour INTEGER PRIMARY KEY, inputs BLOB, streets BLOB, vertices BLOB);
CREATE TABLE IF NOT EXISTS archives (id TEXT PRIMARY KEY, data BLOB);
PRAGMA user_version = {FORMAT};
"""
EVER = datetime(1970, 1, 1, tzinfo=UTC), datetime(2201, 1, 1, tzinfo=UTC)
_MODEL_INPUTS = msgspec.msgpack.Decoder(ModelInputs)


class Bookmark(NamedTuple):
    offset: int
    checksum: int

    @classmethod
    def of(cls, offset: int, message: bytes | None) -> "Bookmark":
        return cls(offset, zlib.crc32(message or b""))


class Entry(NamedTuple):
    hour: datetime
    revision: int
    geometry: str
    basis: str
    low: float  # of the colour ramp that suits it
    high: float
    checksum: int


class MapHistory:
    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, threading.RLock()
        self.geometries_added = 0  # a geometry keeps its id when its stations change
        self._edges: dict[str, Array] = {}
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._open()
        except sqlite3.OperationalError as error:
            raise OSError(f"{path}: {error}; set STREETAIR_STATE to a folder that can be written") from None
        except sqlite3.DatabaseError:
            path.replace(path.with_suffix(".damaged"))
            self._open()

    def _open(self) -> None:
        self._db = sqlite3.connect(self.path, timeout=30, check_same_thread=False)
        try:
            if (found := self._rows("PRAGMA user_version")[0][0]) > FORMAT:
                raise InputError(
                    f"{self.path}: format {found} needs a later streetair; or delete it, and it refills"
                )
            self._db.executescript(_SCHEMA)
            self._db.execute("SELECT sum(revision) FROM maps")
        except (sqlite3.Error, InputError):
            self._db.close()
            raise

    def _rows(self, query: str, *parameters: object) -> list[Any]:
        with self._lock:
            return self._db.execute(query, parameters).fetchall()

    def bookmark(self) -> Bookmark | None:
        return next((Bookmark(*row) for row in self._rows("SELECT position, checksum FROM bookmark")), None)

    def has_geometry(self, id: str) -> bool:
        return bool(self._rows("SELECT 1 FROM geometries WHERE id = ?", id))

    def add_geometry(self, geometry: Geometry) -> None:
        with self._lock, self._db:
            row = geometry.id, len(geometry.vertices), encode(geometry)
            self._db.execute("INSERT OR REPLACE INTO geometries VALUES (?, ?, ?)", row)
            self.geometries_added += 1

    def geometry(self, id: str) -> Geometry | None:
        rows = self._rows("SELECT message FROM geometries WHERE id = ?", id)
        return GEOMETRY.decode(rows[0][0]) if rows else None

    def street_count(self, geometry: str) -> int | None:
        return len(self._edges_of(geometry)) if self.has_geometry(geometry) else None

    def _edges_of(self, geometry: str) -> Array:
        if geometry not in self._edges:
            if (found := self.geometry(geometry)) is None:
                raise BadEventError(f"its geometry {geometry} has not been published")
            self._edges[geometry] = np.array(found.edges)
        return self._edges[geometry]

    def _counts(self, geometry: str) -> dict[str, int]:
        """How many numbers each layer of a map has."""
        edges = len(self._edges_of(geometry))
        [(vertices,)] = self._rows("SELECT vertices FROM geometries WHERE id = ?", geometry)
        return dict.fromkeys(VERTEX_LAYERS, vertices) | dict.fromkeys(STREET_LAYERS, edges)

    def has_archive(self, id: str) -> bool:
        return bool(self._rows("SELECT 1 FROM archives WHERE id = ?", id))

    def add_archive(self, id: str, data: bytes) -> None:
        with self._lock, self._db:
            self._db.execute("INSERT OR IGNORE INTO archives VALUES (?, ?)", (id, data))

    def archive(self, id: str) -> bytes | None:
        return next((data for (data,) in self._rows("SELECT data FROM archives WHERE id = ?", id)), None)

    def add(self, hourly: HourlyMap, bookmark: Bookmark) -> None:
        """Store a map. Of two for one hour the topic's later record wins, as it does in compaction."""
        counts = self._counts(hourly.geometry)
        layers = {name: layer for name in counts if (layer := getattr(hourly, name)) is not None}
        if any(len(layer) != counts[name] for name, layer in layers.items()):
            raise BadEventError(f"its values do not fit the geometry {hourly.geometry}")
        vertices, streets = vertex_numbers(hourly), street_numbers(hourly, self._edges_of(hourly.geometry))
        seconds, is_format_1 = _seconds(hourly.hour), hourly.street_values is None
        ramp = contrast_range((vertices if is_format_1 else streets)[0])
        emptied: dict[str, Any] = {name: [] for name in layers}
        description = encode(replace(hourly, model_inputs=None, **emptied))
        row = seconds, hourly.revision, hourly.geometry, hourly.basis, *ramp, bookmark.checksum, description
        with self._lock, self._db:
            self._db.execute(
                f"INSERT OR REPLACE INTO maps VALUES (?{', ?' * 8})",
                (*row, packing.pack_floats(vertices) if is_format_1 else b""),
            )
            self._db.execute("DELETE FROM estimates WHERE hour = ?", (seconds,))
            if not is_format_1:
                inputs = hourly.model_inputs and msgspec.msgpack.encode(hourly.model_inputs)
                self._db.execute(
                    "INSERT INTO estimates VALUES (?, ?, ?, ?)",
                    (seconds, inputs, packing.pack(streets), packing.pack(vertices)),
                )
            self._db.execute("INSERT OR REPLACE INTO bookmark VALUES (1, ?, ?)", bookmark)

    def remove(self, hour: datetime, bookmark: Bookmark) -> None:
        with self._lock, self._db:
            for table in ("maps", "estimates"):
                self._db.execute(f"DELETE FROM {table} WHERE hour = ?", (_seconds(hour),))
            self._db.execute("INSERT OR REPLACE INTO bookmark VALUES (1, ?, ?)", bookmark)

    def latest(self) -> Entry | None:
        """The newest map that rests on stations; or, if none does, the newest."""
        rows = self._rows("SELECT hour FROM maps WHERE basis = 'stations' ORDER BY hour DESC LIMIT 1")
        hours = [datetime.fromtimestamp(hour, UTC) for (hour,) in rows]
        return next(iter(self.entries(hours[0], hours[0]) if hours else self.entries(limit=1)), None)

    def entries(self, first: datetime = EVER[0], last: datetime = EVER[1], limit: int = -1) -> list[Entry]:
        """Oldest first. A limit keeps the newest."""
        query = f"SELECT {', '.join(Entry._fields)} FROM maps WHERE hour BETWEEN ? AND ? ORDER BY hour DESC LIMIT ?"
        rows = self._rows(query, _seconds(first), _seconds(last), limit)
        return [Entry(datetime.fromtimestamp(row[0], UTC), *row[1:]) for row in reversed(rows)]

    def model_inputs(self, entries: Sequence[Entry]) -> dict[datetime, ModelInputs | None]:
        """Of these hours, oldest first. It is None for a map that had no model; a map of format 1 is left out."""
        span = (_seconds(entries[i].hour) for i in (0, -1))
        rows = self._rows("SELECT hour, inputs FROM estimates WHERE hour BETWEEN ? AND ?", *span)
        return {
            datetime.fromtimestamp(hour, UTC): packed and _MODEL_INPUTS.decode(packed)
            for hour, packed in rows
        }

    def vertices(self, entry: Entry, which: Array | None = None) -> Array:
        """(3, V) a stored hour's values and intervals; or (3, k), without reading the rest of the map."""
        with self._lock:
            place = ("maps", "numbers") if self._is_format_1(entry) else ("estimates", "vertices")
            return self._read(*place, entry, self._counts(entry.geometry)["values"], which)

    def streets(self, entry: Entry, which: Array | None = None) -> Array:
        """(3, E) or (3, k) likewise."""
        with self._lock:
            edges = self._edges_of(entry.geometry)
            if self._is_format_1(entry):
                return mean_of_ends(self.vertices(entry), edges if which is None else edges[which])
            return self._read("estimates", "streets", entry, len(edges), which)

    def _is_format_1(self, entry: Entry) -> bool:
        return not self._rows("SELECT 1 FROM estimates WHERE hour = ?", _seconds(entry.hour))

    def _read(self, table: str, column: str, entry: Entry, count: int, which: Array | None) -> Array:
        with self._db.blobopen(table, column, _seconds(entry.hour), readonly=True) as blob:
            if which is None:
                return packing.unpack(blob.read(), count)
            size, packed = len(blob) // count, b""
            for place in which.tolist():
                blob.seek(size * place)
                packed += blob.read(size)
            return packing.unpack(packed, len(which))

    def description(self, hour: datetime) -> HourlyMap:
        """A stored hour's map, with no numbers."""
        return HOURLY.decode(self._rows("SELECT description FROM maps WHERE hour = ?", _seconds(hour))[0][0])

    def map(self, hour: datetime) -> HourlyMap:
        with self._lock:
            [entry], hourly = self.entries(hour, hour), self.description(hour)
            numbers, inputs = [*self.vertices(entry), *self.streets(entry)], self.model_inputs([entry])
        layers: dict[str, Any] = {
            name: as_json_numbers(layer)
            for name, layer in zip((*VERTEX_LAYERS, *STREET_LAYERS), numbers, strict=True)
            if getattr(hourly, name) is not None
        }
        return replace(hourly, model_inputs=inputs.get(entry.hour), **layers)


def _seconds(hour: datetime) -> int:
    return int(hour.timestamp())
