"""The cards of a study's view: its plots, and the table of fitted orders."""

import re
from pathlib import Path
from typing import Any

import panel as pn
import xarray as xr

from dkengine.plots.studies import PLOTS
from dkengine.plots.studies.error_plots import orders_table
from dkengine.plots.studies.selection import one_moment
from dkengine.studies import Study

from ..ui.plot_card import PlotCard
from ..ui.safe_html import escaped, html_pane

STYLE = Path(__file__).with_name("studies.css").read_text(encoding="utf-8")
EXPONENT = re.compile(r"\^(\((?:[^()]|\([^()]*\))+\)|\w)")
KEY = "Lines: exact. Points: sampled, ± 2 s.e."
LIMIT_KEY = "Solid lines: exact, as dt → 0. Dashed: the order p + 1 that the paper proves."
ORDERS = """<section aria-label="Fitted orders"><h2>Fitted orders</h2><div tabindex="0">{}</div>
<p>Slopes over the three finest usable grids, beside the order each scheme declares. A dash means no
fit: the error changes sign, or too few grids resolve it.</p></section>"""


def text_pane(kind: str, text: str = "") -> pn.pane.HTML:
    """A pane of trusted HTML, which studies.css styles by its `kind`."""
    return html_pane(text, f"study-{kind}", stylesheets=[STYLE], disable_math=True)


def with_superscripts(text: str) -> str:
    """The text as HTML, with true superscripts for N^(−1/2) and h^d."""
    return EXPONENT.sub(lambda found: f"<sup>{found[1][1:-1] or found[1]}</sup>", escaped(text))


def orders_html(data: xr.Dataset | None) -> str:
    return ORDERS.format("" if data is None else orders_table(data).to_html(border=0))


class StudyCard(PlotCard):
    """One plot of a study, as its `entry` in views.toml describes it."""

    def __init__(self, study: Study, key: str, entry: dict[str, Any]) -> None:
        self._study = study
        self.entry: dict[str, Any] = {"title": study.title, "caption": study.claim} | entry
        self._footer = text_pane("verdict" if "verdict" in entry else "key")
        title, caption = self.entry["title"].format(scheme="one scheme"), self.entry["caption"]
        super().__init__(key, title, with_superscripts(caption), footer=[self._footer])

    def present(self, data: xr.Dataset | None, scheme: str, options: dict[str, Any]) -> None:
        self.heading.object = self.entry["title"].format(scheme=scheme)
        if data is None:
            self._footer.object = "Computing…"
            self.dim()
            return
        data = data.isel(self.entry.get("select"))
        self.draw(PLOTS[self._study.name](data, **options | self.entry.get("options", {})))
        if verdict := self.entry.get("verdict"):
            self._footer.object = escaped(one_moment(data, options["moment"])[verdict].item())
        else:
            key = LIMIT_KEY if options.get("only_limit") else self.entry.get("key", KEY)
            self._footer.object = with_superscripts(key)
