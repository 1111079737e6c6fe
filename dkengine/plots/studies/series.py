"""How a curve and its Monte Carlo points look: by model, or by scheme where schemes overlay."""

from typing import NamedTuple

from dkengine.models import DEAN_KAWASAKI, LINEARISED, PARTICLES
from dkengine.plots.style import COLOURS, DASHES, LABELS
from dkengine.schemes import SCHEMES

# Apart from Dean–Kawasaki's own blue, none of these is the colour of a model.
SCHEME_COLOURS = (COLOURS[DEAN_KAWASAKI], "#56B4E9", "#E69F00", "#CC79A7", "#8E6BE8", "#A0722A")
MARKERS = (("circle", 8.5), ("square", 7.5), ("diamond", 11))  # at sizes that look equal
# Linearised points often fall on Dean–Kawasaki's, so they are smaller.
MODEL_MARKERS = {PARTICLES: ("diamond", 10), DEAN_KAWASAKI: MARKERS[0], LINEARISED: ("square", 5.5)}


class Series(NamedTuple):
    label: str
    colour: str
    dash: str
    marker: str
    size: float


def model_series(model: str) -> Series:
    return Series(LABELS[model], COLOURS[model], DASHES[model], *MODEL_MARKERS[model])


def scheme_series(scheme: str, model: str) -> Series:
    n = list(SCHEMES).index(scheme)
    colour = SCHEME_COLOURS[n % len(SCHEME_COLOURS)]
    return Series(scheme, colour, DASHES[model], *MARKERS[n % len(MARKERS)])
