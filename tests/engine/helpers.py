import numpy as np

from dkengine.discretisation import discretise
from dkengine.experiment import Experiment
from dkengine.kernels.lane_arrays import LaneArray
from dkengine.kernels.normals import Purpose, fill, streams
from dkengine.schemes import SCHEMES

# Elements of higher orders need far coarser grids, and have their tests in tests/meshes.
EVERY_SCHEME = [
    (name, d)
    for name, scheme in SCHEMES.items()
    for d in scheme.dimensions
    if scheme.refinement <= (1 if d == 3 else 2)
]
DATA = {1: "2 + cos(x) + sin(2x)/2", 2: "3 + cos(x) + sin(x + 2y)", 3: "3 + cos(x) + sin(y - z)"}
FIRST = {1: "cos(x)", 2: "cos(x) + sin(y)", 3: "cos(x) + sin(y) cos(z)"}
SECOND = {1: "sin(x) + cos(2x)", 2: "sin(x + y) + cos(x)", 3: "sin(x + z) + cos(x - y)"}


def small(scheme="fd2", dimension=1, cells=8, steps=10, dt=0.01, **changes):
    settings = {
        "initial": DATA[dimension],
        "particles": 500 * cells**dimension,
        "observe": [(FIRST[dimension], steps * dt), (SECOND[dimension], steps // 2 * dt)],
        "moments": [(2, 0), (1, 1), (0, 2), (2, 1), (3, 0), (2, 2)],
    }
    return Experiment(**settings | changes, cells=cells, dimension=dimension, scheme=scheme, dt=dt)


def normals(seed, count, paths=16, purpose=Purpose.EQUATIONS):
    """The first `count` normals of each path, as [path, normal]."""
    drawn = LaneArray((paths // 16, count), 16)
    fill(streams(seed, purpose, 0, paths // 16, 16), drawn)
    return drawn.values.transpose(0, 2, 1).reshape(paths, count)


def kernel_noise(experiment, seed):
    """The normals with which the kernels drive paths 0 to 15, step after step."""
    rows = discretise(experiment).operators.gradient.shape[0]
    states, drawn = streams(seed, Purpose.EQUATIONS, 0, 1, 16), LaneArray((1, rows + rows % 2), 16)
    while True:
        fill(states, drawn)
        yield drawn.values[0, :rows].T.astype(np.float64)
