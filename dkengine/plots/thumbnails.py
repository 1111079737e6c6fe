"""A function as a small picture without axes, in HTML. It needs no figure, so it is cheap."""

import base64
import io

import numpy as np
from bokeh.palettes import Viridis256
from PIL import Image

from dkengine import grid
from dkengine.formulas import Formula
from dkengine.grid import Array
from dkengine.tables import Table

POINTS = {1: 96, 2: 32, 3: 24}
PALETTE = bytes.fromhex("".join(colour[1:] for colour in Viridis256))


def _curve(heights: Array) -> str:
    points = " ".join(f"{x},{31 - 30 * y:.1f}" for x, y in enumerate(heights))
    box = f"0 0 {len(heights) - 1} 32"
    return (
        f'<svg class="thumbnail" viewBox="{box}" aria-hidden="true">'
        f'<polyline points="{points}"/></svg>'
    )


def _image(heights: Array) -> str:
    image = Image.fromarray((255 * heights.T[::-1]).astype(np.uint8))
    image.putpalette(PALETTE)
    image.save(file := io.BytesIO(), "png")
    source = "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
    return f'<img class="thumbnail" src="{source}" alt="">'


def thumbnail(function: Formula | Table, dimension: int) -> str:
    """An <svg> curve in d = 1, or else an <img>, of the plane z = 0 in d = 3. Style it by the
    class "thumbnail"."""
    x = grid.axis(POINTS[dimension])
    axes = np.meshgrid(*[x, x, np.zeros(1)][:dimension], indexing="ij", sparse=True)
    values = np.nan_to_num(function(*axes) + 0 * sum(axes), posinf=0, neginf=0).squeeze()
    spread = np.ptp(values)
    flat = spread <= 1e-12 * np.abs(values).max()
    heights = np.full_like(values, 0.5) if flat else (values - values.min()) / spread
    return _curve(heights) if dimension == 1 else _image(heights)
