"""The paper's filter: keep only the largest connected part of the streets that ever showed traffic."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from streetair.core.city.city import City
from streetair.core.observations import Observations
from streetair.errors import InputError
from streetair.science.physics.finite_elements import largest_component
from streetair.science.traffic.levels import TrafficLevels


def filtered_city(training: Observations) -> City:
    graph, coloured = training.city.graph, TrafficLevels.of(training).ever_coloured()
    if not coloured.any():
        raise InputError(
            "no street showed traffic in training, so the paper's filter would keep none; turn it off"
        )
    adjacency = sparse.csr_array(
        (np.ones(coloured.sum()), graph.edges[coloured].T), (graph.vertex_count,) * 2
    )
    return replace(training.city, kept_edges=coloured & largest_component(adjacency)[graph.edges[:, 0]])
