"""A map straight from a city folder, by the same steps as the services take."""

from collections.abc import Iterable
from datetime import datetime

from streetair.events.inputs import HourEvent
from streetair.events.observations import observations_of
from streetair.events.outputs import HourlyMap
from streetair.inputs.folder.replay import Replay
from streetair.maps.fields import draw
from streetair.maps.public import open_spaces, public_geometry, public_map
from streetair.maps.street_index import StreetIndex
from streetair.maps.surfaces import ModelSurface
from streetair.maps.whole_map import WholeMap
from streetair.science.training.bundle import Bundle


def surface_of(bundle: Bundle, hours: Iterable[HourEvent]) -> ModelSurface:
    reported = observations_of(bundle.city, bundle.pollutant, hours)
    return ModelSurface(bundle.model, bundle.screen.passed(reported))


def map_from_files(files: Replay, bundle: Bundle, version: str, hour: datetime) -> WholeMap[HourlyMap]:
    folder, event = files.folder, next(files.hours([hour]))
    return WholeMap(
        public_map(draw(event, bundle, version), folder.config, folder.city, bundle.pollutant),
        StreetIndex(public_geometry(folder.city), open_spaces(folder)),
        surface_of(bundle, [event]),
    )
