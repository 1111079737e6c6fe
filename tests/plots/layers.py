"""Ways to look into a HoloViews overlay."""

import holoviews as hv


def element(plot, group, label=""):
    """The one element with this group and label."""
    elements = plot.traverse(specs=[hv.Element])
    (found,) = (each for each in elements if (each.group, each.label) == (group, label))
    return found


def layer(plot, group, label=""):
    """That element's columns."""
    found = element(plot, group, label)
    return [found.dimension_values(dimension) for dimension in found.dimensions()]


def texts(plot):
    return [text for labels in plot.traverse(specs=[hv.Labels]) for text in labels["text"]]


def legend(figure):
    """The entries that a Bokeh figure's legend shows."""
    labels = (item.label for item in figure.legend[0].items if item.visible)
    return {label["value"] if isinstance(label, dict) else label.value for label in labels}
