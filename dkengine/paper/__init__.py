"""The six figures of Cornalba and Fischer's paper, redrawn with exact curves."""

from dkengine.paper.redrawing import PATHS, redraw

__all__ = ["PATHS", "redraw"]
