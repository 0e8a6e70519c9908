"""Physical models: a source model on traffic that has first diffused, in full or in a reduced space."""

from dataclasses import dataclass

import numpy as np

from streetair.archive import stored
from streetair.arrays import Array
from streetair.history import History
from streetair.models.regression import Network
from streetair.models.source import Source
from streetair.models.traffic_features import at_vertices
from streetair.physics.finite_elements import Diffusion
from streetair.physics.reduced import LowRank, gaussian_smoothing, laplacian_projection, principal_modes
from streetair.traffic.levels import TrafficLevels

SMOOTHING_M = 400.0  # the paper's, which also serves as the diffusion length
LAPLACIAN_MODES = 5
PCA_MODES = 10
_SNAPSHOTS = 500


def diffusion_on(history: History) -> Diffusion:
    graph, kept = history.city.graph, history.city.edge_mask
    return history.conditions.memo(
        Diffusion,
        lambda: Diffusion.assemble(graph.edges[kept], graph.length_m[kept], graph.vertex_count, SMOOTHING_M),
    )


def traffic_modes(history: History) -> Array:
    """(colour, mode, V) principal components of the training traffic, from an even sample of its states."""

    def compute() -> Array:
        stride = -(-len(history) // _SNAPSHOTS)
        stride += stride > 1 and np.gcd(stride, 24) > 1  # so as not to meet the same few hours of every day
        snapshots = [
            (np.sqrt(len(rows) / stride if len(rows) > 1 else 1) * at_vertices(history.city, shares)).astype(
                np.float32
            )
            for i, (rows, shares) in enumerate(TrafficLevels.of(history).states(history.conditions))
            if i % stride == 0 or len(rows) > 1
        ]
        return principal_modes(np.array(snapshots), PCA_MODES)

    return history.conditions.memo(traffic_modes, compute)


@stored
@dataclass(frozen=True, eq=False)
class PhysicalFem(Source):
    """The full finite-element solve for each colour and hour, then the linear source model."""

    name = "physical-fem"

    @classmethod
    def smoother(cls, history: History) -> Diffusion:
        return diffusion_on(history)


@stored
@dataclass(frozen=True, eq=False)
class PhysicalLaplacian(Source):
    """Five Laplacian modes, the cubic monomials of the four colours, and the network."""

    name = "physical-laplacian"
    degree = 3
    regression_type = Network
    uses_weather = False

    @classmethod
    def smoother(cls, history: History) -> LowRank:
        return laplacian_projection(diffusion_on(history), history.city.graph.xy, LAPLACIAN_MODES)


@stored
@dataclass(frozen=True, eq=False)
class PhysicalPca(Source):
    """Ten principal components per colour, each smoothed by a Gaussian, and a quadratic in six inputs."""

    name = "physical-pca"
    degree = 2

    @classmethod
    def smoother(cls, history: History) -> LowRank:
        modes, city = traffic_modes(history), history.city
        smooth = gaussian_smoothing(
            city.graph.xy, modes.reshape(-1, modes.shape[2]).T, SMOOTHING_M, city.vertex_mask
        )
        return LowRank(modes.astype(np.float32), smooth.T.reshape(modes.shape).astype(np.float32))
