"""A period's mean at every vertex and on every street, also where the streets were changed within the period."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from streetair.core.arrays import Array
from streetair.maps.street_changes import StreetChanges
from streetair.maps.street_index import OutsideCityError
from streetair_services.publisher.map_history import Entry
from streetair_services.publisher.web.served_city import ServedCity

MOST_ESTIMATES = 20_000_000  # of new places in old hours: some tens of seconds


def city_mean(served: ServedCity, entries: Sequence[Entry]) -> tuple[list[Entry], Array, Array]:
    """The hours that were used, and their means on the geometry of the last.

    What an earlier map has in common with that geometry is read from it. The rest is asked of that map's model.
    """
    newest = served.street_index(entries[-1].geometry)
    kept: list[Entry] = []
    vertices, streets = np.zeros(len(newest.lonlat)), np.zeros(len(newest.edges))
    for geometry, group in groupby(entries, lambda entry: entry.geometry):
        run = list(group)
        sums = [
            np.asarray(sum(read(entry)[0] for entry in run))
            for read in (served.stored.vertices, served.stored.streets)
        ]
        if geometry != newest.geometry.id:
            changes = StreetChanges(served.street_index(geometry), newest)
            if len(changes.points.lonlat) * len(run) > MOST_ESTIMATES:
                continue
            try:
                surfaces = served.surfaces.of_hours(run) if len(changes.points.lonlat) else ()
                at_new = sum(surface.at(changes.points)[0].sum(axis=0) for _, surface in surfaces)
            except OutsideCityError:  # a map of format 1 has nothing far from its own streets
                continue
            sums = changes.carry(sums[0], sums[1], np.asarray(at_new))
        kept, vertices, streets = kept + run, vertices + sums[0], streets + sums[1]
    return kept, vertices / len(kept), streets / len(kept)
