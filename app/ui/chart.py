"""What a plot looks like, as plain data: its axes and layers. Each model has one style."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from dkengine.models import DEAN_KAWASAKI, LINEARISED, PARTICLES

from .html import Html, tag

GREY = "#8a8f98"
NEGATIVE = "#e6007e"
TITLES = {PARTICLES: "Particles", DEAN_KAWASAKI: "Dean–Kawasaki", LINEARISED: "Linearised"}
COLOURS = {PARTICLES: "#009E73", DEAN_KAWASAKI: "#0072B2", LINEARISED: "#D55E00"}
DASHES = {PARTICLES: "dotted", DEAN_KAWASAKI: "solid", LINEARISED: "dashed"}

# The columns of data: x and y for line, steps and points; x, low and high for band and bars;
# x, y and text for text. Images are filled by the player.
Kind = Literal["line", "steps", "points", "band", "bars", "text", "image"]
Limits = tuple[float, float]


@dataclass(frozen=True)
class Layer:
    """Layers with the same `label` share one entry in the legend, which toggles them all."""

    name: str
    kind: Kind = "line"
    label: str = ""
    colour: str = GREY
    dash: str = "solid"  # or dashed, dotted, dotdash
    width: float = 2.5  # of a line, or a third of the size of a point
    alpha: float = 1.0
    marker: str = "circle"  # any of Bokeh's: inverted_triangle, square, diamond, x
    palette: tuple[str, ...] = ()  # of an image
    colour_bar: bool = False


def model_layer(model: str, kind: Kind = "line", name: str = "", **style: Any) -> Layer:
    """A layer in the model's colour and line style, under its title."""
    usual: dict[str, Any] = {
        "label": TITLES[model],
        "colour": COLOURS[model],
        "dash": DASHES[model],
    }
    return Layer(name or model, kind, **usual | style)


@dataclass(frozen=True)
class Axis:
    """Without `limits` an axis fits the data, so give them wherever data stream."""

    label: str
    limits: Limits | None = None
    log: bool = False
    ticks: tuple[tuple[float, str], ...] = ()


@dataclass(frozen=True)
class Chart:
    x: Axis
    y: Axis
    layers: tuple[Layer, ...]  # from the back to the front
    colours: Axis | None = None  # of the images
    aspect: float | None = None  # width over height of the frame, if that is fixed


def fit(columns: Iterable[ArrayLike], log: bool = False) -> Limits:
    """Limits that hold all these numbers, with a small margin."""
    values = np.concatenate([np.empty(0), *(np.ravel(column) for column in columns)])
    values = values[np.isfinite(values)]
    values = np.log10(values[values > 0]) if log else values
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    margin = 0.06 * (high - low) or (0.5 if log else abs(high) / 2 or 1.0)
    low, high = low - margin, high + margin
    return (10**low, 10**high) if log else (low, high)


def model_title(model: str) -> Html:
    """The model's name, beside a stroke of its line."""
    stroke = tag("i.stroke", style=f"border-top: 3px {DASHES[model]} {COLOURS[model]}")
    return tag("span.model", stroke, TITLES[model])
