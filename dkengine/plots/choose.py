"""`dk.plot`: chooses the plot function for a piece of data."""

import inspect
from collections.abc import Callable
from typing import Any

import holoviews as hv

from dkengine.errors import InputError
from dkengine.plots.studies import find_study_plot
from dkengine.plots.style import load_backends, with_default_size
from dkengine.validation.values import described, suggestion

PlotFunction = Callable[..., hv.core.Dimensioned]

# Each returns the plot function for the data that it knows, and None for any other.
FINDERS: tuple[Callable[[object], PlotFunction | None], ...] = (find_study_plot,)


def plot(thing: object, **options: Any) -> hv.core.Dimensioned:
    """A HoloViews object that holds the data of `thing`, styled for Bokeh and Matplotlib.

    `thing` is a study's dataset, whole or after `.sel`. `options` choose what is drawn:

    moment     (2, 1) or "2,1", in the studies of errors and the error budget
    relative   True divides an error by the particles' moment
    part       which of a study's plots; docs/studies.md lists them

    The plot composes with `*` and `+`, and takes `.opts`. Save it with `hv.save(plot, "a.html")`,
    or as PNG, PDF or SVG with `hv.save(plot, "a.pdf", backend="matplotlib")`.
    """
    function = next(filter(None, (find(thing) for find in FINDERS)), None)
    if function is None:
        problem = f"cannot draw {described(thing)}; give the whole dataset that a study returns"
        raise InputError("plot", problem)
    _, *known = inspect.signature(function).parameters
    for name in options.keys() - known:
        advice = suggestion(name, known) if known else "it has none"
        raise InputError(name, f"is not an option of this plot; {advice}. Set styles with .opts")
    load_backends()
    return with_default_size(function(thing, **options))
