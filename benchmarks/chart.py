"""The contenders' costs as bars."""

from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.contest import NORMALS, OURS, PAIRED


def draw(costs: dict[str, dict[str, float]], path: Path) -> None:
    """`costs` holds nanoseconds by grid, then by contender."""
    figure = Figure(figsize=(7.5, 5), layout="constrained")
    panels = figure.subplots(
        len(costs), sharex=True, height_ratios=[len(c) for c in costs.values()]
    )
    for axes, (grid, cost) in zip(panels, costs.items(), strict=True):
        names = sorted(cost, key=lambda name: -cost[name])
        colours = ["#0072B2" if name in (OURS, PAIRED, NORMALS) else "#999999" for name in names]
        bars = axes.barh(names, [cost[name] for name in names], color=colours)
        axes.bar_label(bars, fmt="%.3g", padding=3)
        axes.set_title(grid, loc="left", fontweight="bold")
        axes.spines[["top", "right"]].set_visible(False)
    panels[-1].set_xlabel("nanoseconds per node, step and path on one core (shorter is faster)")
    figure.savefig(path, dpi=110)
