import asyncio
import csv
import gc
import io
import weakref

import holoviews as hv
import pytest
from bokeh.document import Document
from bokeh.models import HoverTool, Plot

from app.ui.plot_card import PlotCard
from dkengine.plots import style


def curves(values, top=5, label="y", **axes):
    layers = [
        style.line(hv.Curve(([1, 2], values), "x", ("y", label), label=name))
        for name in ("one", "=two")
    ]
    return style.overlay(layers, ylim=(0.5, top), **axes)


@pytest.fixture
def shown():
    """A card with a plot in it, and a function that gives its Bokeh figure."""
    card = PlotCard("key", "Title")
    card.draw(curves([1, 2]))
    root = card.get_root(Document())
    return card, lambda: root.select_one({"type": Plot})


def test_new_data_limits_and_labels_go_into_the_same_figure(shown):
    card, figure = shown
    first = figure()
    card.draw(curves([3, 4], top=9, label="other"))
    assert figure() is first
    assert [list(r.data_source.data["y"]) for r in first.renderers] == [[3, 4], [3, 4]]
    assert (first.y_range.end, first.yaxis[0].axis_label) == (9, "other")


def test_the_legend_cannot_show_a_layer_that_has_left_the_plot(shown):
    card, figure = shown
    (entry,) = (item for item in figure().legend[0].items if item.label.value == "one")
    for present in (True, False, True):
        points = [hv.Scatter([(1, 1)], label="one")] * present
        card.draw(hv.Overlay([*curves([1, 2]), *points]))
        assert len(entry.renderers) == 1 + present


def test_a_logarithmic_axis_takes_a_new_figure(shown):
    card, figure = shown
    card.draw(curves([1, 2], logy=True))
    assert type(figure().y_scale).__name__ == "LogScale"


def test_the_figure_has_the_usual_tools_and_a_legend_outside_its_frame(shown):
    figure = shown[1]()
    tools = {type(tool).__name__ for tool in figure.tools}
    assert tools == {"BoxZoomTool", "ResetTool", "CustomAction", "HoverTool"}
    assert figure.select_one({"type": HoverTool}).renderers == figure.renderers
    assert figure.legend[0] in figure.above
    assert figure.legend[0].click_policy == "hide"


def test_the_csv_has_a_row_for_each_point_and_no_formula(shown):
    rows = list(csv.reader(io.StringIO(asyncio.run(shown[0].csv()).removeprefix("\ufeff"))))
    assert rows == [
        ["series", "x", "y"],
        *([name, x, x] for name in ("one", "'=two") for x in "12"),
    ]


def test_holoviews_does_not_keep_a_card_that_is_no_longer_used():
    card = PlotCard("key", "Title")
    card.draw(curves([1, 2]))
    reference = weakref.ref(card)
    del card
    gc.collect()
    assert reference() is None
