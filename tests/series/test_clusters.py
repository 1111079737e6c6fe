import numpy as np
import pytest

import dkengine as dk
from dkengine.sampling.clusters import label_regions
from dkengine.sampling.observer import MASS_EDGES, observer_for


def flood_fill(inside, periodic):
    """The regions as sets of nodes, by a plain search."""
    left, regions = set(map(tuple, np.argwhere(inside))), set()
    while left:
        region = [left.pop()]
        for node in region:
            for axis, size in enumerate(inside.shape):
                for x in (node[axis] - 1, node[axis] + 1):
                    other = (*node[:axis], x % size if periodic[axis] else x, *node[axis + 1 :])
                    if other in left:
                        left.remove(other)
                        region.append(other)
        regions.add(frozenset(region))
    return regions


@pytest.mark.parametrize(
    "periodic", [(True,), (False,), (True, True), (False, True), (True, False, True), (True,) * 3]
)
def test_regions_are_those_of_a_flood_fill(periodic):
    shape = (7, 5, 4)[: len(periodic)]
    inside = np.random.default_rng(1).random((20, *shape)) < 0.7 / len(periodic) ** 0.7
    labels, count = label_regions(inside, periodic)
    expected = [flood_fill(field, periodic) for field in inside]
    assert count == sum(map(len, expected))
    for field, regions in zip(labels, expected, strict=True):
        numbers = np.unique(field[field > 0])
        assert {frozenset(map(tuple, np.argwhere(field == n))) for n in numbers} == regions


def box(dimension, cells=16, **keys):
    return dk.Experiment("1", 10**5, cells, [("x", 0.01)], dimension, "fv", **keys)


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("boundary", ["periodic", "reflecting"])
def test_a_cluster_on_the_corner_is_one_on_a_torus_and_many_between_walls(dimension, boundary):
    experiment = box(dimension, boundary=boundary, domain=(0, 1e-3))
    density = np.zeros(experiment.grid.shape)
    density[np.ix_(*[[0, 1, -2, -1]] * dimension)] = 4**dimension / experiment.geometry.volume
    found = observer_for(experiment, smoothing=0).of_fields(density.reshape(1, -1))
    count = 1 if boundary == "periodic" else 2**dimension
    assert found["clusters"] == count
    assert found["largest_cluster"] == pytest.approx(1 / count)
    assert found["clustered_mass"] == pytest.approx(1)


def test_the_threshold_and_the_least_mass_decide_what_counts():
    experiment = box(1, 20, domain=(0, 20))
    density = np.full((1, 20), 0.01)
    density[0, [3, 4, 10, 15]] = 0.3, 0.25, 0.17, 0.12

    def found(**rule):
        return observer_for(experiment, smoothing=0, **rule).of_fields(density)

    assert [found(threshold=t)["clusters"] for t in (2, 3, 4, 7)] == [3, 2, 1, 0]
    assert found(least_mass=0.15)["clustered_mass"] == pytest.approx(0.72)
    assert (found()["cluster_sizes"] == np.histogram([0.55, 0.17, 0.12], MASS_EDGES)[0]).all()


@pytest.mark.parametrize("dimension, cells", [(1, 256), (2, 32), (3, 12)])
def test_the_noise_of_two_particles_a_cell_makes_no_clusters(dimension, cells):
    experiment = box(dimension, cells).replace(particles=2 * cells**dimension)
    counts = np.random.default_rng(1).poisson(2, (100, experiment.nodes))
    densities = counts / (2 * experiment.geometry.volume)
    assert not observer_for(experiment).of_fields(densities)["clusters"].any()
    assert observer_for(experiment, smoothing=0).of_fields(densities)["clusters"].min() > 2
