"""The paper's two reduced models of diffusion. Each maps (V, 4) traffic to (V, 4) smoothed traffic."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from streetair.core.archive import stored
from streetair.core.arrays import Array
from streetair.science.physics.finite_elements import Diffusion


@stored
@dataclass(frozen=True, eq=False)
class LowRank:
    """û_c = Σ_k ⟨q_c, test_ck⟩ response_ck."""

    test: Array  # (colour, mode, V), or one row for all colours
    response: Array  # likewise

    def __call__(self, traffic: Array) -> Array:
        weights = self.test @ traffic.T[:, :, None]
        return np.asarray((weights.transpose(0, 2, 1) @ self.response)[:, 0].T)


def laplacian_projection(diffusion: Diffusion, xy: Array, count: int) -> LowRank:
    """Galerkin projection on the lowest Laplacian modes, in which the system is diagonal."""
    inside, values, modes = diffusion.modes(count)
    test = np.zeros((len(xy), modes.shape[1]))
    test[inside] = modes
    nearest = KDTree(xy[inside]).query(xy)[1]  # a street off the main network takes its neighbour's value
    response = (modes / (1 + diffusion.length_m**2 * values))[nearest]
    return LowRank((diffusion.mass @ test).T[None], response.T[None])


def principal_modes(snapshots: Array, count: int) -> Array:
    """(colour, mode, V) from (snapshot, V, colour). Modes beyond the data's rank are zero."""
    modes = np.zeros((snapshots.shape[2], count, snapshots.shape[1]))
    for colour in range(len(modes)):
        data = snapshots[..., colour].astype(float)
        energy, mixtures = np.linalg.eigh(data @ data.T)  # there are far fewer snapshots than vertices
        top = np.flatnonzero(energy > 1e-9 * max(energy[-1], 1e-9))[::-1][:count]
        modes[colour, : len(top)] = (mixtures[:, top] / np.sqrt(energy[top])).T @ data
    return modes


def gaussian_smoothing(xy: Array, fields: Array, width_m: float, among: Array) -> Array:
    """The Gaussian-weighted mean of (V, n) fields over the vertices in ``among``, at every vertex."""
    tree = KDTree(xy[among])
    weighted = np.column_stack([fields[among], np.ones(tree.n)])
    sums = np.empty((len(xy), weighted.shape[1]))
    for start in range(0, len(xy), 1000):
        rows = slice(start, start + 1000)
        kernel = KDTree(xy[rows]).sparse_distance_matrix(tree, 4 * width_m, output_type="coo_matrix")
        kernel.data = np.exp(-0.5 * (kernel.data / width_m) ** 2)
        sums[rows] = kernel @ weighted
    return np.asarray(sums[:, :-1] / np.maximum(sums[:, -1:], 1e-12))
