"""P1 finite elements on a metric graph, for the steady diffusion and loss of a pollutant.

    −L² u″ + u = q  on every edge,      Σ_e ∂u/∂r = 0  at every vertex (Kirchhoff)

L = √(a/h) is the one length left in the paper's −(a u′)′ + h u = q when a and h are constant. Kirchhoff's
condition is natural in the weak form, so the system is just (L² K + M) u = M q.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg
from scipy.sparse.csgraph import connected_components

from streetair.core.archive import stored
from streetair.core.arrays import Array


@stored
@dataclass(frozen=True, eq=False)
class Diffusion:
    stiffness: sparse.csr_array  # K
    mass: sparse.csr_array  # M
    length_m: float  # L

    @classmethod
    def assemble(cls, edges: Array, edge_length_m: Array, vertex_count: int, length_m: float) -> "Diffusion":
        rows, columns = edges[:, [0, 0, 1, 1]].ravel(), edges[:, [0, 1, 0, 1]].ravel()

        def matrix(local: Array) -> sparse.csr_array:
            return sparse.csr_array((local.ravel(), (rows, columns)), (vertex_count, vertex_count))

        # A vertex with no edge keeps its own source: u = q.
        alone = sparse.diags_array((np.bincount(rows, minlength=vertex_count) == 0).astype(float))
        mass = sparse.csr_array(matrix(np.outer(edge_length_m / 6, (2, 1, 1, 2))) + alone)
        return cls(matrix(np.outer(1 / edge_length_m, (1, -1, -1, 1))), mass, length_m)

    @cached_property
    def _factors(self) -> Any:
        # By default SuperLU pads its factors into dense blocks, which makes a street graph's five times as large.
        system = (self.length_m**2 * self.stiffness + self.mass).tocsc()
        return linalg.splu(system, permc_spec="MMD_AT_PLUS_A", relax=1)

    def __call__(self, source: Array) -> Array:
        """u for a source given at the vertices, (V,) or (V, n)."""
        return np.asarray(self._factors.solve(self.mass @ source))

    def representers(self, vertices: Array) -> Array:
        """(V, n): the response to a unit point source at each vertex, which represents evaluation there."""
        load = np.zeros((self.mass.shape[0], len(vertices)))
        load[vertices, np.arange(len(vertices))] = 1
        return np.asarray(self._factors.solve(load))

    def modes(self, count: int) -> tuple[Array, Array, Array]:
        """The lowest solutions of K φ = λ M φ: the vertices they live on, λ, and M-orthonormal φ.

        They are taken on the largest component, since every stray fragment has a constant mode of its own.
        """
        inside = np.flatnonzero(largest_component(self.mass))
        stiffness, mass = (matrix[inside][:, inside] for matrix in (self.stiffness, self.mass))
        if len(inside) <= 20 * count:
            from scipy.linalg import eigh

            values, vectors = eigh(stiffness.toarray(), mass.toarray())
        else:
            start = np.random.default_rng(0).normal(size=len(inside))
            values, vectors = linalg.eigsh(stiffness, count, mass, sigma=-1e-9, v0=start)
        lowest = np.argsort(values)[:count]
        return inside, values[lowest], vectors[:, lowest]


def largest_component(adjacency: sparse.csr_array) -> Array:
    component = connected_components(adjacency, directed=False)[1]
    return np.asarray(component == np.bincount(component).argmax())
