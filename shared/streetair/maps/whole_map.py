"""One hour's map with all that it takes to draw it."""

from typing import NamedTuple

from streetair.events.outputs import HourlyMap
from streetair.maps.street_index import StreetIndex
from streetair.maps.surfaces import Surface


class WholeMap(NamedTuple):
    hourly: HourlyMap
    street_index: StreetIndex
    surface: Surface
