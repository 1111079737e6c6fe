"""Grids of cards that fill the stage, and stand in one column on a phone."""

import panel as pn
from panel.viewable import Viewable

STYLE = """
:host {
  display: grid !important; width: 100% !important; height: var(--fill) !important;
  max-height: none !important; gap: 0.6rem; grid-template: var(--stacked-template, var(--template));
}
:host > * { min-width: 0 !important; min-height: 0 !important; }
"""


def grid(*cards: Viewable, template: str = "") -> pn.Column:
    """Up to four cards, side by side, or in the areas a, b, c and d of a CSS grid template,
    such as '"a b" 3fr "a c" 2fr / 3fr 2fr'."""
    layout = pn.Column(margin=0, stylesheets=[STYLE])
    arrange(layout, *cards, template=template)
    return layout


def arrange(layout: pn.Column, *cards: Viewable, template: str = "") -> None:
    """Gives a grid other cards, or another template."""
    areas = "abcd"[: len(cards)]
    for card, area in zip(cards, areas, strict=True):
        card.styles = card.styles | {"grid-area": f"var(--stacked, {area})"}
    template = template or f'"{" ".join(areas) or "."}" 1fr / {"1fr " * max(len(cards), 1)}'
    layout.styles = {"--template": template}
    if list(layout.objects) != list(cards):
        layout.objects = list(cards)
