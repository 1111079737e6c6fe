"""`dk.plot`: chooses the plot function for a piece of data."""

import inspect
from collections.abc import Callable
from typing import Any

import holoviews as hv

from dkengine.errors import InputError
from dkengine.plots.result_plots import find_result_plot
from dkengine.plots.sampled_path_plots import find_path_plot
from dkengine.plots.series_plots import find_series_plot
from dkengine.plots.stability_plots import find_stability_plot
from dkengine.plots.studies import find_study_plot
from dkengine.plots.style import load_backends, with_default_size
from dkengine.plots.sweep_plots import find_sweep_plot
from dkengine.plots.table_plots import table_curve
from dkengine.tables import Table
from dkengine.validation.values import described, suggestion

PlotFunction = Callable[..., hv.core.Dimensioned]

# Each returns the plot function for the data that it knows, and None for any other.
FINDERS: tuple[Callable[[object], PlotFunction | None], ...] = (
    find_stability_plot,
    find_series_plot,
    find_sweep_plot,
    find_study_plot,
    find_result_plot,
    find_path_plot,
    lambda data: table_curve if isinstance(data, Table) else None,
)


def plot(data: object, **options: Any) -> hv.core.Dimensioned:
    """A HoloViews object that holds `data`, styled for Bokeh and Matplotlib.

    `data` is a `Result`, exact moments, a dataset from `sample_paths`, a study's dataset or a
    `Table`. A dataset may be cut down with `.sel` first. `options` choose what is drawn (see
    docs/plots.md):

    moment       (2, 1) or "2,1"; of a result, or in the studies of errors and the error budget
    part         of a result: "moments", "running", "histogram" or "snapshots". Studies have
                 theirs. Of a time series: a quantity's name, such as "clusters"
    model        whose running estimate, or "paired"
    observation  whose histogram, counted from 1
    fluctuation  True draws √N (ρ − ρ̄) in place of a path's density
    space_time   True draws a path in d = 1 as an image over x and t, in place of a slider
    cut, depth   the slice of a path in d = 3, such as cut="x", depth=1.5 or depth="mean"
    edges        True draws the edges of a path's mesh, and `pixels` sets its image's resolution
    relative     True divides a study's error by the particles' moment
    only_limit   True draws the error against h as dt → 0, and no other curves or points

    The dataset of a `sweep` takes `part`, `moment`, `observation` and `model` (docs/sweeps.md).

    The plot composes with `*` and `+`, and takes `.opts`. Save it with `hv.save(plot, "a.html")`,
    or as PNG, PDF or SVG with `hv.save(plot, "a.pdf", backend="matplotlib")`.
    """
    function = next(filter(None, (find(data) for find in FINDERS)), None)
    if function is None:
        raise InputError(
            "plot",
            f"cannot draw {described(data)}; give what run, open_result, exact_moments, "
            "sample_paths, time_series, stability or read_table returns, or the whole dataset of "
            "a study or a sweep",
        )
    _, *known = inspect.signature(function).parameters
    for name in options.keys() - known:
        advice = suggestion(name, known) if known else "it has none"
        raise InputError(name, f"is not an option of this plot; {advice}. Set styles with .opts")
    load_backends()
    return with_default_size(function(data, **options))
