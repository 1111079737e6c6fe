"""Ready-made experiments. Each is an experiment file in this folder and a line in `PRESETS`."""

from pathlib import Path
from typing import NamedTuple


class Preset(NamedTuple):
    title: str
    description: str
    dimension: int


DEFAULT = "narrow-well"

PRESETS = {
    "narrow-well": Preset(
        "Narrow well", "The paper's test of the third moment, which linearising loses.", 1
    ),
    "wide-well": Preset("Wide well", "The paper's smooth datum, with our own test functions.", 1),
    "cusp": Preset("Cusp", "The paper's rough datum, with our own test functions.", 1),
    "uniform": Preset("Uniform", "Fluctuations growing out of a flat density.", 1),
    "step": Preset("Step", "A crowded half spreads into a sparse one.", 1),
    "two-bumps": Preset("Two bumps", "Two clouds of particles spread and merge.", 2),
    "ring": Preset("Ring", "A ring of particles fills its own centre.", 2),
    "ball": Preset("Ball", "A cloud of particles spreads through a thinner gas.", 3),
    "gyroid": Preset("Gyroid", "A dense labyrinth melts into the sparse one beside it.", 3),
    "sedimentation": Preset("Sedimentation", "Particles settle on a wall under gravity.", 1),
    "double-well": Preset("Double well", "Particles escape over the barrier between two wells.", 1),
    "washboard": Preset("Washboard", "A steady force drags particles over a row of ridges.", 1),
    "channel": Preset("Channel", "A flow between two walls shears a band of particles.", 2),
    "oscillators": Preset("Oscillators", "Phases keep in step, and their peak wanders.", 1),
    "crystal": Preset("Cluster crystal", "Soft repulsion makes a lattice of clusters.", 2),
    "clusters": Preset("Merging clusters", "Noise merges what the mean field keeps apart.", 1),
    "opinions": Preset("Opinions", "People who heed only similar opinions form two camps.", 1),
    "irregular-torus": Preset("Irregular torus", "The paper's elements on a random mesh.", 2),
    "disc": Preset("Disc", "A cloud spreads along the wall of a round dish.", 2),
    "two-rooms": Preset("Two rooms", "A crowded room empties through a narrow door.", 2),
}


def preset_path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.toml")
