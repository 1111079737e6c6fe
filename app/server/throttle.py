"""How often streaming results are redrawn, for all tabs together."""

import math
import time
from collections.abc import Callable
from typing import ClassVar, NamedTuple


class _Use(NamedTuple):
    tab: int
    called: float
    cost: float  # the seconds for which a redraw holds the event loop


class _Load(NamedTuple):
    """What the last call of any throttle found. It lapses if there is no further call."""

    tabs: int
    pause: float
    until: float


NO_LOAD = _Load(0, 0.0, -math.inf)


class Throttle:
    """Thins out the redraws of streaming results, so that they take a share of the event loop.

    That share is for all tabs together: the more of them stream, and the longer a redraw takes,
    the more rarely each is drawn. All wait equally long, so none is left out.
    """

    SHORTEST_PAUSE = 0.4  # seconds
    LONGEST_PAUSE = 1  # seconds for each throttle in use, so that a slow machine shows progress
    SHARE = 0.15
    CROWD = 4  # tabs

    _uses: ClassVar[dict[int, _Use]] = {}  # by throttle
    _load = NO_LOAD

    def __init__(self, draw: Callable[[], None], tab: object) -> None:
        """`tab` is the same object for all throttles of one tab."""
        self._draw, self._drawn, self._took, self._cost = draw, -math.inf, 0.0, 0.0
        self._tab = id(tab)

    @classmethod
    def pause(cls) -> float:
        """The seconds from one redraw to the next. Any thread may ask."""
        return max(cls.SHORTEST_PAUSE, cls._current_load().pause)

    @classmethod
    def crowded(cls) -> bool:
        """Whether several tabs are streaming. Any thread may ask."""
        return cls._current_load().tabs >= cls.CROWD

    @classmethod
    def _current_load(cls) -> _Load:
        load = cls._load
        return load if time.monotonic() < load.until else NO_LOAD

    def __call__(self, final: bool = False) -> None:
        """Draws if it is time to. The last result of a stream must be `final`."""
        now = time.monotonic()
        self._note_use(now)
        if not final and now - self._drawn < self.pause():
            return
        used = time.thread_time()  # elapsed time would count other threads' work too
        self._draw()
        before, self._took = self._took, time.thread_time() - used
        self._cost = min(before, self._took)  # a redraw that builds a figure is slow, but only once
        self._drawn = now + self._cost

    def _note_use(self, now: float) -> None:
        self._uses[id(self)] = _Use(self._tab, now, self._cost)
        oldest = now - _seconds_in_use(self._load.pause)
        for key, use in list(self._uses.items()):
            if use.called < oldest:
                self._uses.pop(key, None)
        uses = list(self._uses.values())
        pause = min(sum(use.cost for use in uses) / self.SHARE, self.LONGEST_PAUSE * len(uses))
        Throttle._load = _Load(len({use.tab for use in uses}), pause, now + _seconds_in_use(pause))


def _seconds_in_use(pause: float) -> float:
    """How long a throttle counts after its last call."""
    return max(5, 2 * pause)
