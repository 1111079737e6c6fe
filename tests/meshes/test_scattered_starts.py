"""Particles that start on the noise points: high orders in a box, and meshes that fill one."""

import numpy as np
import pytest

import dkengine as dk
from dkengine.discretisation import discretise
from dkengine.domain import Domain
from dkengine.meshes import irregular_mesh
from dkengine.models import PARTICLES
from dkengine.runs.path_history import PathHistory
from dkengine.sampling import frames
from dkengine.sampling.cloud import cloud_for
from dkengine.sampling.node_density import histogram_for, start_density
from dkengine.sampling.path_scales import path_scale

N = 20_000


def torus(d=2, **keys):
    given = {"mesh": irregular_mesh(Domain.torus(d), 4, 1), "scheme": "fe2", "dt": 0.05} | keys
    return dk.Experiment("2 + cos(x)", N, observe=[("cos(x)", 0.5)], dimension=d, **given)


@pytest.mark.parametrize("boundary", ["periodic", "reflecting"])
@pytest.mark.parametrize("where", [{}, {"mesh": None, "cells": [4, 3], "scheme": "fe3"}])
def test_a_cloud_starts_on_the_noise_points_and_spreads(where, boundary):
    experiment = torus(boundary=boundary, **where)
    start, cloud = discretise(experiment).start, cloud_for(experiment, 1, 0)
    points = start.points.repeat(start.counts, axis=0)
    assert np.allclose(cloud.density_at(0), start_density(experiment), atol=1e-5)
    assert np.allclose(np.cos(cloud.coordinates()), np.cos(points.T), atol=1e-5)
    density = cloud.density_at(10)
    assert density.min() >= 0
    assert density @ histogram_for(experiment.node_set).volumes == pytest.approx(1)
    values, at_start = np.cos(cloud.coordinates()[0]), np.cos(points[:, 0]).mean()
    error = values.std() / np.sqrt(N)
    assert abs(values.mean() - np.exp(-0.25) * at_start) < 4 * error < abs(values.mean() - at_start)


@pytest.mark.parametrize(("d", "order"), [(2, 1), (2, 3), (3, 2)])
def test_the_density_on_a_mesh_keeps_the_centre_of_mass_and_a_uniform_law(d, order):
    node_set = torus(d, scheme=f"fe{order}", boundary="reflecting").mesh_nodes
    points, histogram = np.random.default_rng(1).uniform(-1, 1, (d, N)), histogram_for(node_set)
    counts = histogram.count(list(np.pi * points))
    assert np.allclose(counts @ node_set.points / N, np.pi * points.mean(axis=1))

    def scatter(volumes):
        """Below one for a uniform law, since sharing a particle lessens the noise."""
        expected = N * volumes / volumes.sum()
        return np.mean((counts - expected) ** 2 / expected)

    assert scatter(histogram.volumes) < 1 < scatter(np.ones(node_set.nodes))


def test_frames_scales_and_history_on_a_mesh():
    experiment = torus(boundary="periodic")
    (frame,) = frames(experiment, 1, 0, [3], [PARTICLES])
    assert frame.fields[PARTICLES].shape == frame.mean_field.shape == (experiment.nodes,)
    low, high = path_scale(experiment).limits()
    assert low == 0
    assert frame.fields[PARTICLES].max() < high < 2 * frame.mean_field.max()
    history = PathHistory(experiment, models=[PARTICLES], every=10)
    history.advance()
    data = history.dataset()
    # |⟨ρ, exp(−ix)⟩| starts at 1/4.
    assert np.allclose(data.order_mean_field, 0.25 * np.exp(-data.time / 2), rtol=0.02)
    assert np.allclose(data.order[0], data.order_mean_field, atol=4 / np.sqrt(N))
    assert "clusters" not in data
    assert "need a regular grid" in data.attrs["warnings"]


def test_options_for_clusters_are_refused_on_a_mesh():
    with pytest.raises(dk.InputError, match=r"smoothing.*need a regular grid"):
        dk.time_series(torus(), 10, smoothing=0.1)
