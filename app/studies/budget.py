"""The error budget of one moment, and the cost of a path."""

import math

import xarray as xr

from dkengine.models import DEAN_KAWASAKI, PARTICLES
from dkengine.studies import error_budget

from ..live.numbers import exponent_of, figure, power_of_ten, scientific
from ..server.tab_budget import MOST_PARTICLES
from ..ui.chart import COLOURS, Axis, Layer
from ..ui.html import Content
from .axes import log_axis
from .controls import moment_select, of_moment
from .picture import BAR, GUIDES, Picture, fraction, place
from .series import BOUND, MODEL_SERIES
from .view import Card, StudyView

BLUE = COLOURS[DEAN_KAWASAKI]
EXACT, MEASURED, SIZE = "exact", "measured", "the moment itself"
LAYERS = (
    Layer(EXACT, "bars", EXACT, BLUE, width=54),
    Layer(MEASURED, "bars", MEASURED, "#56B4E9", width=54),
    Layer(BOUND, "bars", BOUND, width=54, alpha=0.35),
    Layer("error bars", "bars", width=2),
    Layer(SIZE, "line", SIZE, COLOURS[PARTICLES], "dotted"),
)
EXACT_SOURCES = 2
COST = "A path of the particles costs in proportion to N; one of the equation does not."


def _signed(value: float) -> str:
    exponent = exponent_of(abs(value))
    return f"{figure(value / 10.0**exponent, 1)}·{power_of_ten(exponent)}"


def _bar(picture: Picture, n: int, part: xr.Dataset) -> None:
    """One source of error, with its value on top."""
    value, bottom = float(part.error), place(picture.chart.y, 0)
    exact, height = n < EXACT_SOURCES, abs(value)
    name, text = EXACT if exact else MEASURED, _signed(value)
    if math.isfinite(value) and not exact and not part.resolved:
        name, height = BOUND, float(part.upper_bound)
        text = f"< {_signed(height)}"
    if not height > 0:
        text = "0" if height == 0 else "not known" if exact else "not sampled"
    elif height > bottom:
        picture.add(name, x=n, low=bottom, high=height)
    if name == MEASURED and (reach := BAR * float(part.get("standard_error", 0))) > 0:
        picture.add("error bars", x=n, low=height - reach, high=height + reach)
        height += reach
    up = fraction(picture.chart.y, height) if height > bottom else 0
    picture.write(fraction(picture.chart.x, n), min(up + 0.04, 0.96), text)


def _path_cost(picture: Picture, model: str, particles: int, part: xr.Dataset) -> None:
    """The cost at the experiment's N, and a line through it: rising with N, or level."""
    cost, reach = float(part.seconds_per_path), BAR * float(part.seconds_per_path_standard_error)
    span, slope = place(picture.chart.x, [0, 1]), int(model == PARTICLES)
    picture.line(model, span, cost * (span / particles) ** slope)
    picture.line(f"{model} sampled", [particles], [cost])
    if cost > reach:
        picture.add(f"{model} error bars", x=particles, low=cost - reach, high=cost + reach)


class Budget(StudyView):
    study = error_budget
    columns = '"a b" 1fr / 4fr 3fr'

    def cards(self) -> list[Card]:
        return [
            Card("error-budget", self.study.title, self.study.claim, self._budget),
            Card("cost", "Cost of a path", COST, self._cost),
        ]

    def controls(self) -> Content:
        return moment_select(self.state)

    def _budget(self, data: xr.Dataset) -> Picture:
        early = of_moment(data if self.first is None else self.first, self.state)
        data, sizes = of_moment(data, self.state), abs(early.error.values)
        moment = math.nan if data.vanishes else abs(float(data.reference))
        sources = [source.replace(" ", "\n") for source in data.source.values.tolist()]
        x = Axis("source of error", (-0.6, len(sources) - 0.4), ticks=tuple(enumerate(sources)))
        label = f"error in the moment {data.moment.item()}"
        low = [*sizes[:EXACT_SOURCES] / 10, sizes[-1] / 1000]
        picture = Picture(x, log_axis(label, low, 2 * sizes, [2 * moment]), LAYERS)
        picture.verdict = data.advice.item()
        picture.line(SIZE, place(x, [0, 1]), [moment] * 2)
        for name in (EXACT, MEASURED, BOUND):
            picture.add(name, x=[], low=[], high=[])
        for n in range(len(sources)):
            _bar(picture, n, data.isel(source=n))
        return picture

    def _cost(self, data: xr.Dataset) -> Picture:
        series = [MODEL_SERIES[model] for model in (PARTICLES, DEAN_KAWASAKI)]
        x = log_axis("number of particles N", [30, MOST_PARTICLES])
        y = log_axis("processor seconds per path", [1e-7, 10])
        picture = Picture(x, y, (layer for s in series for layer in (s.line(), *s.marks()[:2])))
        particles, crossing = self.state.experiment.particles, float(data.get("crossing", math.nan))
        for model in (s.name for s in series):
            picture.add(model, x=[], y=[])
            if "crossing" in data:
                _path_cost(picture, model, particles, data.sel(model=model))
        picture.verdict = "The crossing is not measured yet."
        if 0 < crossing < math.inf and math.isfinite(error := float(data.crossing_standard_error)):
            side = "the equation is" if particles > crossing else "the particles are"
            picture.verdict = (
                f"The costs cross at N = {scientific(crossing, error)}. "
                f"At N = {particles:,} (the points), {side} cheaper."
            )
            picture.add(GUIDES.name, x=[crossing] * 2, y=place(y, [0, 1]))
        return picture
