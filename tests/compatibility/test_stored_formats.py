"""What earlier versions stored still opens, whole; and no schema changes in a way that would break a reader."""

import contextlib
import copy
import json
import shutil
import sqlite3
from pathlib import Path

import jsonschema
import numpy as np
import pytest

from streetair.core.pollutants import NO2
from streetair.errors import InputError
from streetair.events.base import encode
from streetair.events.topics import GEOMETRY, HOURLY, HOURS, READINGS, TOPICS
from streetair.inputs.folder.config_file import read_config
from streetair.maps.fields import draw
from streetair.maps.surfaces import Points
from streetair.science.training.bundle import Bundle
from streetair_services.publisher.map_history import MapHistory
from streetair_services.publisher.web.served_city import ServedCity
from tests.compatibility.record import shapes

VERSIONS = sorted(Path(__file__).parent.glob("v[0-9]*"))
every_version = pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)


def example(folder, topic):
    return (folder / f"{topic.schema}.json").read_bytes()


def contains(new, old):
    if isinstance(old, dict):
        return all(name in new and contains(new[name], value) for name, value in old.items())
    return len(new) == len(old) and all(map(contains, new, old)) if isinstance(old, list) else new == old


def as_on_no2s_topics(new):
    """Other pollutants' readings are only ever in their own hours, which tests/system/test_pollutants.py checks."""
    inputs = new["events"][HOURS.schema]["$defs"]["HourEvent"]["properties"]["inputs"]["items"]
    inputs["anyOf"].remove({"$ref": inputs["discriminator"]["mapping"].pop(READINGS.schema)})
    return new


def breaks(old, new):
    """Adding an optional field is the only change that both old readers and old data survive."""
    found = []
    for schema, description in old["events"].items():
        for name, was in description["$defs"].items():
            now = new["events"].get(schema, {}).get("$defs", {}).get(name, {"properties": {}, "required": []})
            found += [
                f"{name}.{f} changed"
                for f, kind in was["properties"].items()
                if now["properties"].get(f) != kind
            ]
            found += [f"{name}.{f} is newly required" for f in set(now["required"]) - set(was["required"])]
    for name, was in old["stored"].items():
        now = new["stored"].get(name, {})
        found += [f"{name}.{field} changed" for field in was if field not in now]
        found += [
            f"{name}.{field} is newly required"
            for field, required in now.items()
            if required and not was.get(field)
        ]
    return sorted(set(found))


@pytest.mark.parametrize(
    ("folder", "topic"),
    [
        pytest.param(folder, topic, id=f"{folder.name}-{topic.schema}")
        for folder in VERSIONS
        for topic in TOPICS
        if folder == VERSIONS[-1] or (folder / f"{topic.schema}.json").exists()
    ],
)
def test_each_event_reads_whole_and_fits_its_schema(folder, topic):
    stored = json.loads(example(folder, topic))
    assert contains(json.loads(encode(topic.decode(example(folder, topic)))), stored)
    jsonschema.validate(stored, shapes()["events"][topic.schema])


@pytest.mark.parametrize(
    "path",
    [path for folder in VERSIONS for path in sorted(folder.glob("*.zip"))],
    ids=lambda p: f"{p.parent.name}-{p.stem}",
)
def test_a_bundle_draws_the_map_that_it_drew(path):
    own = path.with_suffix(".hour")
    hour = HOURS.decode(own.read_bytes() if own.exists() else example(path.parent, HOURS))
    field = draw(hour, *Bundle.load(path.read_bytes()))
    assert np.frombuffer(field.values, "<f4") == pytest.approx(
        np.fromfile(path.with_suffix(".values"), "<f4"), rel=1e-4
    )


@every_version
def test_the_map_history_and_the_city_settings_open(folder, tmp_path):
    history, hourly = (
        MapHistory(Path(shutil.copy(folder / "maps.sqlite", tmp_path))),
        HOURLY.decode(example(folder, HOURLY)),
    )
    assert history.map(hourly.hour) == hourly
    assert history.geometry(hourly.geometry) == GEOMETRY.decode(example(folder, GEOMETRY))
    assert read_config(folder).view.zoom == 13


@every_version
def test_no_schema_has_a_breaking_change(folder):
    old, new = json.loads((folder / "shapes.json").read_text("utf-8")), json.loads(json.dumps(shapes()))
    assert breaks(old, new if READINGS.schema in old["events"] else as_on_no2s_topics(new)) == []


def test_the_check_tells_a_break_from_an_addition():
    old = shapes()
    new = copy.deepcopy(old)
    hourly = new["events"][HOURLY.schema]["$defs"]["HourlyMap"]
    hourly["properties"]["added"], new["stored"]["Kriging"]["added"] = {"type": "string"}, False
    assert breaks(old, new) == []
    hourly["required"].append("added")
    hourly["properties"]["revision"] = {"type": "string"}
    del new["stored"]["Kriging"]["sill"]
    assert breaks(old, new) == [
        "HourlyMap.added is newly required",
        "HourlyMap.revision changed",
        "Kriging.sill changed",
    ]


@pytest.mark.parametrize("folder", VERSIONS[1:], ids=lambda folder: folder.name)
def test_a_stored_hour_and_its_archives_still_give_its_map(folder, tmp_path):
    site = ServedCity(
        read_config(folder), {NO2: MapHistory(Path(shutil.copy(folder / "maps.sqlite", tmp_path)))}
    )
    hourly, street_index, surface = site.whole_map(site.entry("latest"))
    assert surface.estimated_at == "point"
    assert surface.at(Points(street_index.lonlat))[0, 0] == pytest.approx(hourly.values, abs=0.05)


def test_a_history_of_a_later_format_is_refused_and_left_alone(tmp_path):
    with contextlib.closing(sqlite3.connect(path := tmp_path / "maps.sqlite")) as later:
        later.execute("PRAGMA user_version = 99")
    before = path.read_bytes()
    with pytest.raises(InputError, match="format 99 needs a later streetair"):
        MapHistory(path)
    assert path.read_bytes() == before
