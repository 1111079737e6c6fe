"""Every plot, as a function from data to a HoloViews object. `plot` picks one for its data."""

from dkengine.plots.choose import plot

__all__ = ["plot"]
