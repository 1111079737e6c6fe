"""Small problems with a box, walls and forces, for every scheme and dimension."""

import json
from pathlib import Path

from dkengine.experiment import Experiment
from dkengine.schemes import SCHEMES
from tests.engine.helpers import EVERY_SCHEME

REFERENCE = json.loads(Path(__file__).with_name("reference-forces.json").read_text("utf-8"))
BOX = [(0, 2), (-0.5, 1), (1, 2)]
# Each is periodic on BOX, so it serves with and without walls.
X, Y, Z = "pi*x", "4*pi*y/3", "2*pi*z"
DATA = {
    1: f"3 + cos({X} + 1)",
    2: f"3 + cos({X} + 1) + sin({Y})",
    3: f"3 + cos({X}) + sin({Y} - {Z})",
}
POTENTIALS = {1: f"0.3*sin({X})", 2: f"0.2*sin({X})*cos({Y})", 3: f"0.2*sin({X}) + 0.1*cos({Z})"}
FORCES = {1: ["0.8"], 2: [f"0.5 + 0.5*sin({Y})", "-0.4"], 3: ["0.5", f"0.3*cos({Y})", "-0.4"]}
FIRST = {1: f"sin({X})", 2: f"sin({X}) + cos({Y})", 3: f"sin({X}) + cos({Y} + {Z})/3"}
SECOND = {
    1: f"cos({X} + 2)",
    2: f"cos({X} + 2) + sin({X} + {Y})/3",
    3: f"cos({X} + 2) + sin({Z})/3",
}
MIXED = {
    1: "reflecting",
    2: ["periodic", "reflecting"],
    3: ["reflecting", "periodic", "reflecting"],
}

EVERY_CASE = [
    (name, d, boundary)
    for name, d in EVERY_SCHEME
    for boundary in ("periodic", "reflecting", "mixed")
    if (SCHEMES[name].walls or boundary == "periodic") and (d > 1 or boundary != "mixed")
]


def driven(scheme="fv", dimension=1, boundary="reflecting", cells=8, steps=10, dt=0.005, **changes):
    settings = {
        "initial": DATA[dimension],
        "particles": 500 * 8**dimension,
        "observe": [(FIRST[dimension], steps * dt), (SECOND[dimension], steps // 2 * dt)],
        "moments": [(2, 0), (1, 1), (0, 2), (2, 1)],
        "domain": BOX[:dimension],
        "boundary": MIXED[dimension] if boundary == "mixed" else boundary,
        "diffusion": 0.7,
        "potential": POTENTIALS[dimension],
        "force": FORCES[dimension],
    }
    return Experiment(**settings | changes, cells=cells, dimension=dimension, scheme=scheme, dt=dt)
