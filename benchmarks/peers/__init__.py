"""The same `fd2` experiment, written with other tools as well as their users would.

Each `sampler(experiment)` returns a function from (seed, paths) to the first observation, centred,
which the experiment must make at its last step.
"""

from collections.abc import Callable

from dkengine.grid import Array

Sampler = Callable[[int, int], Array]
