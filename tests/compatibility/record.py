"""Records what this version stores, for later versions to read: `python -m tests.compatibility.record vN`.

Add a folder when a format gains a version. Never make an old one again.
"""

import dataclasses
import json
import sqlite3
import sys
import tempfile
from datetime import date
from pathlib import Path

import msgspec
from msgspec.structs import replace

from streetair.core import archive
from streetair.core.pollutants import POLLUTANTS
from streetair.events.archive_parts import cut
from streetair.events.base import encode
from streetair.events.internal import DeadLetter, ModelEvent
from streetair.events.outputs import IndexEntry
from streetair.events.topics import TOPICS, topic_of
from streetair.maps.alerts import Thresholds, assess
from streetair.maps.fields import draw
from streetair.science.models import MODELS
from streetair.science.training.fitting import train
from streetair.simulation.folder import simulate
from streetair_services.publisher.map_history import Bookmark, MapHistory
from tests.town import Town


def shapes():
    """The schema of each event, and each stored class's fields with whether they are required."""
    return {
        "events": {topic.schema: msgspec.json.schema(topic.event) for topic in TOPICS},
        "stored": {
            name: {
                stored: f.default is dataclasses.MISSING for stored, f in archive.stored_fields(kind).items()
            }
            for name, kind in sorted(archive._CLASSES.items())
        },
    }


def record(target, path):
    town = Town(
        path,
        simulate(
            path, date(2025, 3, 13), name="town", train_days=3, replay_days=1, rings=9, pollutants=POLLUTANTS
        ),
    )
    hour, hourly, geometry = town.hours[8], town.maps[8], town.street_index.geometry
    forecast = town.forecast(hour.hour)
    warning = forecast.warning(Thresholds(30, 27, 0.5))
    frame, _ = next(town.files.frames(hour.hour))
    when = {"city": "town", "at": hour.hour}
    notice = {
        "version": town.version,
        "model": "fusion",
        "geometry": geometry.id,
        "trained_on": town.config.train,
    }
    origin = {"service": "aggregator", "topic": "streetair.sensors.v1", "partition": 0, "offset": 7}
    events = [
        replace(frame, redis_key="streetair:town:frame:x", sha256="0" * 64),
        *hour.inputs,
        next(town.files.statements("pm25", [hour.hour])),
        hour,
        draw(hour, town.bundle, town.version),
        cut("town", town.bundle.model_archive.id, town.bundle.model_archive.data)[0],
        hourly,
        geometry,
        assess(hourly, town.folder.city.graph, Thresholds(30, 27, 0.5)),
        next(forecast.maps(town.version, warning)),
        warning,
        IndexEntry(city="town", hour=hour.hour, revision=1, basis="stations", offset=0, checksum=1),
        ModelEvent(
            **when, **notice, action="promoted", reason="not compared with another", accuracy=hourly.accuracy
        ),
        DeadLetter(
            **when, **origin, reason="JSON is malformed", original_key=hour.key.encode(), original=b"{"
        ),
    ]
    target.mkdir()
    for event in events:
        (target / f"{topic_of(event).schema}.json").write_bytes(encode(event))
    for name in ("fusion", "ensemble"):
        bundle = train(MODELS[name], town.train)
        # The per-station folds are of the same classes, and would make the file several times as large.
        (target / f"bundle-{name}.zip").write_bytes(
            dataclasses.replace(bundle, folds=bundle.folds * (name == "fusion")).dump()[0]
        )
        (target / f"bundle-{name}.values").write_bytes(draw(hour, bundle, "").values)
    for other in (town.of("pm25"), town.of("o3")):
        bundle = dataclasses.replace(other.bundle, folds=())
        (target / f"bundle-{bundle.model.name}.zip").write_bytes(bundle.dump()[0])
        (target / f"bundle-{bundle.model.name}.hour").write_bytes(encode(other.hours[8]))
        (target / f"bundle-{bundle.model.name}.values").write_bytes(draw(other.hours[8], bundle, "").values)
    history = MapHistory(path / "maps.sqlite")
    history.add_geometry(geometry)
    for kept in (town.bundle.model_archive, town.bundle.city_archive):
        history.add_archive(kept.id, kept.data)
    history.add(hourly, Bookmark(0, 0))
    sqlite3.connect(history.path).execute("VACUUM INTO ?", [str(target / "maps.sqlite")])
    (target / "city.toml").write_text((path / "city.toml").read_text())
    (target / "shapes.json").write_text(json.dumps(shapes(), indent=1, ensure_ascii=False))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(__file__).parent / sys.argv[1], Path(scratch))
