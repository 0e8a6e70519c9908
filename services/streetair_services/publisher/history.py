"""Every hour's last revision, in SQLite. It is only a copy of the public topics."""

import sqlite3
import threading
import zlib
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from streetair.arrays import Array
from streetair.events.base import encode
from streetair.events.outputs import Geometry, HourlyMap
from streetair.events.topics import GEOMETRY, HOURLY, BadEventError
from streetair.maps.scales import contrast_range
from streetair.maps.values import as_arrays, as_json_numbers

FORMAT = 1
_SCHEMA = f"""
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
PRAGMA user_version = {FORMAT};
CREATE TABLE IF NOT EXISTS geometries (id TEXT PRIMARY KEY, vertices INTEGER, message BLOB);
CREATE TABLE IF NOT EXISTS bookmark (one INTEGER PRIMARY KEY, position INTEGER, checksum INTEGER);
-- hour is in Unix seconds. numbers is float32: the value, lower and upper of the first vertex, then the second's.
CREATE TABLE IF NOT EXISTS maps (hour INTEGER PRIMARY KEY, revision INTEGER, geometry TEXT, basis TEXT,
                                 low REAL, high REAL, checksum INTEGER, description BLOB, numbers BLOB);
"""
_EVER = datetime(1970, 1, 1, tzinfo=UTC), datetime(2201, 1, 1, tzinfo=UTC)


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
        self.path, self._lock = path, threading.Lock()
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
            self._db.executescript(_SCHEMA)
            self._db.execute("SELECT sum(revision) FROM maps")
        except sqlite3.Error:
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

    def geometry(self, id: str) -> Geometry | None:
        rows = self._rows("SELECT message FROM geometries WHERE id = ?", id)
        return GEOMETRY.decode(rows[0][0]) if rows else None

    def add(self, hourly: HourlyMap, bookmark: Bookmark) -> None:
        """The topic's later record wins, as it does in compaction."""
        sizes = {len(layer) for layer in (hourly.values, hourly.lower, hourly.upper) if layer is not None}
        if [(size,) for size in sizes] != self._rows(
            "SELECT vertices FROM geometries WHERE id = ?", hourly.geometry
        ):
            raise BadEventError(f"its values do not fit the geometry {hourly.geometry}")
        numbers, empty = as_arrays(hourly), None if hourly.lower is None else list[float | None]()
        entry = hourly.revision, hourly.geometry, hourly.basis, *contrast_range(numbers[0]), bookmark.checksum
        rest = encode(replace(hourly, values=[], lower=empty, upper=empty)), numbers.T.astype("<f4").tobytes()
        with self._lock, self._db:
            self._db.execute(
                f"INSERT OR REPLACE INTO maps VALUES (?{', ?' * 8})", (_seconds(hourly.hour), *entry, *rest)
            )
            self._db.execute("INSERT OR REPLACE INTO bookmark VALUES (1, ?, ?)", bookmark)

    def entries(self, first: datetime = _EVER[0], last: datetime = _EVER[1], limit: int = -1) -> list[Entry]:
        """Oldest first. A limit keeps the newest."""
        query = f"SELECT {', '.join(Entry._fields)} FROM maps WHERE hour BETWEEN ? AND ? ORDER BY hour DESC LIMIT ?"
        rows = self._rows(query, _seconds(first), _seconds(last), limit)
        return [Entry(datetime.fromtimestamp(row[0], UTC), *row[1:]) for row in reversed(rows)]

    def numbers(self, hour: datetime) -> Array:
        """(3, V) of a stored hour."""
        [(packed,)] = self._rows("SELECT numbers FROM maps WHERE hour = ?", _seconds(hour))
        return _unpack(packed)

    def numbers_at(self, hour: datetime, vertices: Array) -> Array:
        """(3, n) likewise, without reading the rest of the map."""
        with self._lock, self._db.blobopen("maps", "numbers", _seconds(hour), readonly=True) as blob:
            packed = b""
            for vertex in vertices.ravel().tolist():
                blob.seek(12 * vertex)
                packed += blob.read(12)
        return _unpack(packed)

    def description(self, hour: datetime) -> HourlyMap:
        """A stored hour's map, with no numbers."""
        return HOURLY.decode(self._rows("SELECT description FROM maps WHERE hour = ?", _seconds(hour))[0][0])

    def map(self, hour: datetime) -> HourlyMap:
        [(description, packed)] = self._rows(
            "SELECT description, numbers FROM maps WHERE hour = ?", _seconds(hour)
        )
        hourly, (values, lower, upper) = HOURLY.decode(description), map(as_json_numbers, _unpack(packed))
        return (
            replace(hourly, values=values)
            if hourly.lower is None
            else replace(hourly, values=values, lower=lower, upper=upper)
        )


def _seconds(hour: datetime) -> int:
    return int(hour.timestamp())


def _unpack(packed: bytes) -> Array:
    return np.frombuffer(packed, "<f4").reshape(-1, 3).T.astype(float)
