"""`dk.plot`: chooses the plot function for a piece of data."""

import inspect
from collections.abc import Callable
from typing import Any

import holoviews as hv

from dkengine.errors import InputError
from dkengine.plots.style import load_backends, styled
from dkengine.validation.values import suggestion

PlotFunction = Callable[..., hv.core.Dimensioned]

# Each returns the plot function for the data that it knows, and None for any other.
FINDERS: tuple[Callable[[object], PlotFunction | None], ...] = ()


def plot(thing: object, **options: Any) -> hv.core.Dimensioned:
    """A HoloViews object that holds the data of `thing`, styled for Bokeh and Matplotlib."""
    function = next(filter(None, (find(thing) for find in FINDERS)), None)
    if function is None:
        problem = f"cannot draw this {type(thing).__name__}; give the dataset of a study"
        raise InputError("plot", problem)
    _, *known = inspect.signature(function).parameters
    for name in options.keys() - known:
        advice = suggestion(name, known) if known else "it has none"
        raise InputError(name, f"is not an option of this plot; {advice}. Set styles with .opts")
    load_backends()
    return styled(function(thing, **options))
