"""A card with a row of images, which the browser fits into it."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import param
from panel.custom import JSComponent
from panel.viewable import Viewable

from dkengine.models import LINEARISED
from dkengine.plots.style import LABELS

from .browser_module import module
from .plot_card import PlotCard


class ImageFitter(JSComponent):
    """It is custom because Bokeh cannot stretch a row of figures and keep their frames equal."""

    images = param.Dict(doc="As `fit_images` of static/sources.js takes them.")

    _esm = module("image_fitter")


class ImageCard(PlotCard):
    def __init__(self, key: str, title: str, footer: Sequence[Viewable]) -> None:
        self._fitter = ImageFitter(margin=0)
        self._aspect: float | None = None
        super().__init__(key, title, footer=footer)

    def draw_images(self, images: hv.Layout, aspect: float | None, kind: Any) -> None:
        """`aspect` is an image's width over its height. Without it, they fill the card."""
        self._aspect = aspect
        for image in images:
            image.opts(backend="bokeh", frame_width=100, frame_height=100)
        self.draw(images, (kind, aspect))
        # Not sooner: while Panel compiles it, Bokeh misses changes to parts that arrived with it.
        if self._fitter not in self:
            self.append(self._fitter)

    def adapt(self, rendered: Any, plot: Any) -> None:
        super().adapt(rendered, plot)
        for renderer in rendered.state.renderers:
            if renderer.name == LABELS[LINEARISED]:
                renderers = {LINEARISED: renderer.id}
                self._fitter.images = {"renderers": renderers, "aspect": self._aspect}
