"""How often streaming results are redrawn, for all tabs together."""

import math
import time
from collections.abc import Callable
from typing import ClassVar


class Throttle:
    """Thins out the redraws of streaming results, so that they take a share of the event loop.

    That share is for all tabs together: the more of them stream, and the longer a redraw takes,
    the more rarely each is drawn. All wait equally long, so none is left out.
    """

    SHORTEST_PAUSE = 0.4  # seconds
    LONGEST_PAUSE = 1  # seconds for each throttle in use, so that a slow machine shows progress
    SHARE = 0.15

    # By throttle: when it was last called, and how long its redraws hold the loop.
    _costs: ClassVar[dict[int, tuple[float, float]]] = {}
    _pause = SHORTEST_PAUSE

    def __init__(self, draw: Callable[[], None]) -> None:
        self._draw, self._drawn, self._took, self._cost = draw, -math.inf, 0.0, 0.0

    @classmethod
    def pause(cls) -> float:
        """The seconds from one redraw to the next, as last worked out. Any thread may ask."""
        return cls._pause

    @classmethod
    def crowded(cls) -> bool:
        """Whether several tabs are streaming. Each uses one or two throttles."""
        return len(cls._costs) > 4

    def __call__(self, final: bool = False) -> None:
        """Draws if it is time to. The last result of a stream must be `final`."""
        now, costs = time.monotonic(), self._costs
        costs[id(self)] = (now, self._cost)
        for key, (then, _) in list(costs.items()):
            if now - then > max(5, 2 * self._pause):
                costs.pop(key, None)
        fair = sum(cost for _, cost in list(costs.values())) / self.SHARE
        Throttle._pause = max(self.SHORTEST_PAUSE, min(fair, self.LONGEST_PAUSE * len(costs)))
        if not final and now - self._drawn < self._pause:
            return
        used = time.thread_time()  # elapsed time would count other threads' work too
        self._draw()
        before, self._took = self._took, time.thread_time() - used
        self._cost = min(before, self._took)  # a redraw that builds a figure is slow, but only once
        self._drawn = now + self._cost
