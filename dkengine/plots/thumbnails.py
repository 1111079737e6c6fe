"""A function as a small picture without axes, in HTML. It needs no figure, so it is cheap."""

import base64
import io

import numpy as np
from bokeh.palettes import Viridis256
from PIL import Image

from dkengine.domain import Domain
from dkengine.formulas import Formula
from dkengine.grid import Array
from dkengine.plots.backdrop import on_region
from dkengine.tables import Table

POINTS = {1: 96, 2: 32, 3: 24}
ASPECTS = (0.5, 3)  # an image has the box's shape, within these widths for a height of one
PALETTE = bytes.fromhex("".join(colour[1:] for colour in Viridis256))


def _curve(heights: Array) -> str:
    points = " ".join(f"{x},{31 - 30 * y:.1f}" for x, y in enumerate(heights))
    box = f"0 0 {len(heights) - 1} 32"
    return (
        f'<svg class="thumbnail" viewBox="{box}" aria-hidden="true">'
        f'<polyline points="{points}"/></svg>'
    )


def _image(heights: Array) -> str:
    """NaN is left clear."""
    rows = heights.T[::-1]
    image = Image.fromarray((255 * np.nan_to_num(rows)).astype(np.uint8))
    image.putpalette(PALETTE)
    if np.isnan(rows).any():
        image = image.convert("RGB")
        image.putalpha(Image.fromarray(np.isfinite(rows)))
    image.save(file := io.BytesIO(), "png")
    source = "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
    return f'<img class="thumbnail" src="{source}" alt="">'


def thumbnail(function: Formula | Table, box: Domain) -> str:
    """An <svg> curve in d = 1, or else an <img>, of the plane at the middle of z in d = 3. Style
    it by the class "thumbnail"."""
    dimension, points = box.dimension, POINTS[box.dimension]
    aspect = np.clip(box.lengths[0] / box.lengths[1], *ASPECTS) if dimension > 1 else 1
    axes = box.axes([round(aspect * points), points, 1][:dimension], shift=0.5)
    outside = 0.0 if box.region is None else np.nan
    values = np.nan_to_num(
        on_region(function, box, axes), nan=outside, posinf=0, neginf=0
    ).squeeze()
    known = values[np.isfinite(values)]
    flat = not known.size or np.ptp(known) <= 1e-12 * np.abs(known).max()
    heights = 0 * values + 0.5 if flat else (values - known.min()) / np.ptp(known)
    return _curve(heights) if dimension == 1 else _image(heights)
