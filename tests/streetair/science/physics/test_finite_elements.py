import numpy as np
import pytest

from streetair.science.physics.finite_elements import Diffusion
from streetair.science.physics.reduced import gaussian_smoothing, laplacian_projection, principal_modes

L, ARM = 300.0, 1000.0


def star(arms, cells):
    """Arms of equal length about vertex 0. Returns the operator, and each vertex's arm and distance out."""
    arm = np.append(0, np.repeat(np.arange(arms), cells))
    step = np.append(0, np.tile(np.arange(1, cells + 1), arms))
    inner = np.arange(1, len(arm))
    edges = np.column_stack([np.where(step[inner] == 1, 0, inner - 1), inner])
    return Diffusion.assemble(edges, np.full(len(edges), ARM / cells), len(arm), L), arm, step * ARM / cells


def interval_error(cells):
    diffusion, _, x = star(1, cells)
    source = np.cos(np.pi * x / ARM)
    return np.abs(diffusion(source) - source / (1 + (np.pi * L / ARM) ** 2)).max()


def star_error(cells):
    """A source on one arm of three only: the flux that leaves it must enter the other two."""
    diffusion, arm, x = star(3, cells)
    k = np.pi / (2 * ARM)
    source, amplitude = np.where(arm == 0, np.sin(k * x), 0), 1 / (1 + (k * L) ** 2)
    shared = amplitude * k * L / (3 * np.sinh(ARM / L)) * np.cosh((ARM - x) / L)
    return np.abs(diffusion(source) - (amplitude * source + shared)).max()


@pytest.mark.parametrize("error", [interval_error, star_error])
def test_it_converges_at_second_order_to_the_closed_form(error):
    errors = np.array([error(cells) for cells in (10, 20, 40, 80)])
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx(2, abs=0.05)
    assert errors[-1] < 1e-4


def test_mass_is_conserved_with_loops_parallel_edges_and_a_lone_vertex():
    edges, lengths = np.array([(0, 1), (0, 1), (1, 1), (1, 2), (3, 4)]), np.array([50, 900, 200, 1, 70.0])
    source = np.random.default_rng(0).random(6)
    solution = Diffusion.assemble(edges, lengths, 6, L)(source)
    assert lengths[:4] @ solution[edges[:4]].mean(axis=1) == pytest.approx(
        lengths[:4] @ source[edges[:4]].mean(axis=1)
    )
    assert solution[3:5].mean() == pytest.approx(source[3:5].mean())
    assert solution[5] == pytest.approx(source[5])


def test_the_modes_of_an_interval_are_its_cosines():
    diffusion, _, x = star(1, 400)
    assert diffusion.modes(5)[1] == pytest.approx((np.arange(5) * np.pi / ARM) ** 2, rel=1e-3, abs=1e-12)
    smooth = np.tile(1 + np.cos(2 * np.pi * x / ARM)[:, None], 4)
    assert laplacian_projection(diffusion, np.column_stack([x, 0 * x]), 5)(smooth) == pytest.approx(
        diffusion(smooth), abs=1e-4
    )


def test_principal_modes_span_the_snapshots():
    rng = np.random.default_rng(0)
    snapshots = (rng.normal(size=(20, 2)) @ rng.normal(size=(2, 30)))[..., None]
    [modes] = principal_modes(snapshots, 3)
    assert snapshots[..., 0] @ modes.T @ modes == pytest.approx(snapshots[..., 0])
    assert not modes[2].any()


def test_gaussian_smoothing_weighs_by_distance():
    smooth = gaussian_smoothing(np.array([(0, 0), (400, 0.0)]), np.array([[1], [0.0]]), 400, np.ones(2, bool))
    assert smooth[0, 0] == pytest.approx(1 / (1 + np.exp(-0.5)))
