"""A map with all that it takes to draw it."""

from typing import Generic, NamedTuple, TypeVar

from streetair.maps.mean_map import AnyMap
from streetair.maps.street_index import StreetIndex
from streetair.maps.surfaces import Surface

_Map = TypeVar("_Map", bound=AnyMap, covariant=True)


class WholeMap(NamedTuple, Generic[_Map]):
    content: _Map
    street_index: StreetIndex
    surface: Surface
