"""The moving path. The browser asks for one block of frames at a time, when it runs short.

So a paused, hidden or slow browser is sent nothing that it has not made room for.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import param

from dkengine.exact import pointwise_deviation
from dkengine.experiment import Experiment
from dkengine.grid import AXES, Array
from dkengine.resources.cache import cached_by_size

from ..controls.transport import play_button
from ..server.jobs import JobGroup
from ..server.pool import Priority
from ..server.tab_budget import LIMITS
from ..settings.page_state import State
from ..ui.form import module
from ..ui.html import Content, subscript, tag
from ..ui.plot import Plot
from ..ui.widgets import labelled, select, setter, slider, switch
from . import pictures
from .frame_buffer import blocks, frame_steps, shown_models

FRAMES_PER_SECOND = {1: 25, 2: 22, 3: 16}
SHORTEST_PATH_SECONDS = 2
CAPTIONS = {
    1: "The two equations share their noise, so they part only where particles are few. "
    "The particles are an independent draw.",
    2: "The two equations share their noise; the particles are an independent draw from the same "
    "start.",
}


@cached_by_size(lambda values: values.nbytes)
def deviations(experiment: Experiment) -> Array:
    return pointwise_deviation(experiment, frame_steps(experiment)).astype(np.float32)


class Player(Plot):
    """static/player.js plays the blocks, and tells `Paths` what it needs."""

    block = param.Bytes(default=b"")
    playing = param.Boolean(default=True)
    speed = param.Number(default=1)

    _esm = module("player")

    def __init__(self, paths: "Paths") -> None:
        self._paths = paths
        super().__init__("paths", "One sample path", "", paths.controls, paths.timeline)

    def receive(self, message: dict[str, Any]) -> None:
        if "reel" in message:
            self._paths.receive(message)
        else:
            super().receive(message)


class Paths:
    def __init__(self, state: State, work: JobGroup) -> None:
        self.state, self._work = state, work
        self._reel = 0  # counts the starts, so that blocks of different runs never mix
        self._blocks: Iterator[bytes] | None = None  # None while the pool has them
        self._scale: pictures.Scale | None = None
        self._deviations: Array | None = None
        self._start = (0, 0)
        self._layout: tuple[Any, ...] = ()
        self.plot = Player(self)

    def stop(self) -> None:
        self._work.cancel()
        self._reel += 1
        self._blocks = self._scale = self._deviations = None
        self.plot.block = b""

    def start(self) -> None:
        self.stop()
        experiment, self._start = self.state.experiment, (self.state.path, self.state.frame)
        reel = blocks(experiment, self.state.seed, self.state.path, self._reel)
        self._work.run(
            lambda: (pictures.scale_of(experiment), next(reel)),
            partial(self._begin, reel),
            Priority.LIVE,
        )

    def _begin(self, reel: Iterator[bytes], result: tuple[pictures.Scale, bytes]) -> None:
        self._scale, block = result
        self._layout = ()
        self.adjust()
        self._send(reel, block)
        if self.state.experiment.dimension == 1:
            self._work.run(partial(deviations, self.state.experiment), self._add_band)

    def _add_band(self, values: Array) -> None:
        self._deviations = values
        self._draw()

    def _send(self, reel: Iterator[bytes], block: bytes) -> None:
        self._blocks, self.plot.block = reel, block

    def receive(self, message: dict[str, Any]) -> None:
        if message["reel"] != self._reel:
            return
        if "at" in message:
            path, frame = message["at"]
            playing = self.state.playing and not message["pause"]
            self.state.param.update(playing=playing, path=path, frame=frame)
        elif "rewind" in message:
            self.start()
        elif (reel := self._blocks) is not None:
            self._blocks = None
            self._work.run(
                partial(next, reel), partial(self._send, reel), Priority.LIVE, urgent=False
            )

    def adjust(self) -> None:
        state = self.state
        self.plot.param.update(playing=state.playing, speed=state.speed)
        layout = (state.fluctuation, state.cut, state.depth, state.projection)
        if layout != self._layout:
            self._layout = layout
            self._draw()
        self.plot.refresh()

    def _draw(self) -> None:
        state, experiment, scale = self.state, self.state.experiment, self._scale
        if scale is None:
            return
        self.plot.caption = CAPTIONS[min(experiment.dimension, 2)]
        if not LIMITS.samples_particles(experiment):
            self.plot.caption = (
                "The two equations share their noise. The particles are not drawn: this server "
                f"moves at most {LIMITS.max_sampled_particles:,} of them."
            )
        times = np.array(frame_steps(experiment)) * experiment.dt
        film = {
            "reel": self._reel,
            "start": self._start,
            "times": times,
            "rate": min(
                FRAMES_PER_SECOND[experiment.dimension], times.size / SHORTEST_PATH_SECONDS
            ),
            "models": shown_models(experiment),
            "dimension": experiment.dimension,
            "axis": scale.axis,
            "gain": math.sqrt(experiment.particles) if state.fluctuation else None,
            "rounding": 1e-9 * scale.highest,
            "deviations": self._deviations,
            "shifts": pictures.image_shifts(experiment),
            "cut": AXES.index(state.cut),
            "layer": None if state.projection else int(np.abs(scale.axis - state.depth).argmin()),
        }
        picture = pictures.curves if experiment.dimension == 1 else pictures.images
        self.plot.draw(*picture(state, scale), film=film)

    def controls(self) -> Content:
        state = self.state
        tip = "Show the fluctuation √N (ρ − ρ̄) in place of the density"
        fluctuation = switch("Fluctuation", state.fluctuation, setter(state, "fluctuation"), tip)
        return [self._cut() if state.experiment.dimension == 3 else None, fluctuation]

    def _cut(self) -> Content:
        state, points = self.state, round(self.state.experiment.nodes ** (1 / 3))
        spacing = 2 * math.pi / points
        layer = min(round((state.depth + math.pi) / spacing), points - 1)
        place = f"{layer * spacing - math.pi:z.2f}".replace("-", "−")
        axes = select(
            "Axis", state.cut, {a: a for a in AXES}, setter(state, "cut"), "The axis to cut across"
        )
        depth = slider(
            "Position of the slice",
            layer,
            (0, points - 1, 1),
            lambda index: setattr(state, "depth", round(index * spacing - math.pi, 3)),
            "Move the slice",
            spoken=place,
        )
        tip = "Average along this axis, in place of one slice"
        return [
            labelled("Along" if state.projection else "Slice at", axes, "inline"),
            tag("span.depth", tag("output", f"= {place}"), depth, hidden=state.projection),
            switch("Projection", state.projection, setter(state, "projection"), tip),
        ]

    def timeline(self) -> Content:
        experiment = self.state.experiment
        steps = frame_steps(experiment)
        names: dict[int, list[str]] = {}
        for n, step in enumerate(experiment.observation_steps, 1):
            names.setdefault(steps.index(step), []).append(f"T{subscript(n)}")
        marks = (
            tag("span.mark", ", ".join(at), style=f"left: {frame / max(len(steps) - 1, 1):.2%}")
            for frame, at in names.items()
        )
        return tag(
            "div.timeline",
            play_button(self.state, "icon", "Stop or start"),  # for when the sidebar is away
            tag("output.clock", data_keep=True, aria_live="off"),
            tag("div.track", tag("div.marks", marks), tag("div.scrubber", data_keep=True)),
        )
