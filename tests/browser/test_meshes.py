import numpy as np
import pytest

import dkengine as dk
from dkengine.plots.mesh_raster import mesh_raster
from tests.browser.pages import drawn, open_live, wait_until


@pytest.mark.slow
def test_the_player_paints_what_dk_plot_draws(page):
    """The figure is first drawn at t = 0, so frame 5 can only come from the player."""
    query = "preset=two-rooms&cells=4&scheme=fe2&particles=2000&time1=0.01&time2=0.01"
    open_live(page, f"{query}&playing=0&frame=5&embed=paths")
    changes = {"mesh": {"shape": "two-rooms", "cells": 4}, "scheme": "fe2", "particles": 2000}
    experiment = dk.Experiment.load("two-rooms").replace(observe=[("x", 0.01)], **changes)
    field = dk.sample_paths(experiment, times=0.01, models="dean-kawasaki").density.values.ravel()
    expected = mesh_raster(experiment.mesh_nodes).image(field).T.ravel()

    def agrees():
        image = np.array(drawn(page, "paths", "Dean–Kawasaki", "image"), float)
        return np.allclose(image, expected, rtol=0, atol=1e-4 * field.max(), equal_nan=True)

    wait_until(page, agrees)
