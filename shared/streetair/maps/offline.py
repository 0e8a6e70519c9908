"""A map straight from a city folder, by the same steps as the services take."""

from datetime import datetime

from streetair.inputs.folder.replay import Replay
from streetair.maps import model_inputs
from streetair.maps.fields import draw
from streetair.maps.public import open_spaces, public_geometry, public_map
from streetair.maps.street_index import StreetIndex
from streetair.maps.surfaces import ModelSurface
from streetair.maps.whole_map import WholeMap
from streetair.science.training.bundle import Bundle


def map_from_files(files: Replay, bundle: Bundle, hour: datetime) -> WholeMap:
    folder = files.folder
    field = draw(next(files.hours([hour])), bundle, bundle.dump()[1])
    assert field.model_inputs
    return WholeMap(
        public_map(field, folder.config, folder.city),
        StreetIndex(public_geometry(folder.city), open_spaces(folder)),
        ModelSurface(bundle.model, model_inputs.unpack(bundle.city, [hour], [field.model_inputs])),
    )
