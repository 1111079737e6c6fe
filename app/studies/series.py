"""How a curve and its Monte Carlo points look: by model, or by scheme where schemes overlay."""

from dataclasses import dataclass, replace

from dkengine.models import DEAN_KAWASAKI, LINEARISED, PARTICLES
from dkengine.schemes import SCHEMES

from ..ui.chart import COLOURS, DASHES, TITLES, Layer

BOUND = "upper bound"
# Apart from Dean–Kawasaki's own blue, none of these is the colour of a model.
SCHEME_COLOURS = (COLOURS[DEAN_KAWASAKI], "#56B4E9", "#E69F00", "#CC79A7", "#8E6BE8", "#A0722A")
MARKERS = ("circle", "square", "diamond")
SIZES = (2.8, 2.5, 3.8)  # at which they look equally large


@dataclass(frozen=True)
class Series:
    name: str  # of its line, and the start of the names of its other layers
    label: str
    colour: str
    dash: str = "solid"
    marker: str = "circle"
    size: float = 2.8

    def titled(self, label: str) -> "Series":
        return replace(self, label=label)

    def line(self) -> Layer:
        return Layer(self.name, "line", self.label, self.colour, self.dash)

    def limit(self, label: str) -> Layer:
        """A broad, pale line for where the curve is heading."""
        return Layer(f"{self.name} limit", "line", label, self.colour, width=7, alpha=0.4)

    def marks(self) -> tuple[Layer, ...]:
        points = Layer(f"{self.name} sampled", "points", self.label, self.colour, width=self.size)
        return (
            Layer(f"{self.name} error bars", "bars", self.label, self.colour, width=1.5),
            replace(points, marker=self.marker),
            replace(
                points,
                name=f"{self.name} {BOUND}",
                label=BOUND,
                marker="inverted_triangle",
                alpha=0.7,
                width=3.2,
            ),
        )


MODEL_SERIES = {
    model: Series(model, TITLES[model], COLOURS[model], DASHES[model], marker, size)
    for model, marker, size in (
        (PARTICLES, "diamond", 3.4),
        (DEAN_KAWASAKI, "circle", 2.8),
        (LINEARISED, "square", 1.8),
    )
}
SCHEME_SERIES = {
    name: Series(
        name,
        name,
        SCHEME_COLOURS[n % len(SCHEME_COLOURS)],
        marker=MARKERS[n % 3],
        size=SIZES[n % 3],
    )
    for n, name in enumerate(SCHEMES)
}
