"""The studies behind figures 4 to 6, sampled on every core."""

import math
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

import xarray as xr

from dkengine.experiment import Experiment
from dkengine.resources.cores import cores
from dkengine.studies import STUDIES, against_linearised, error_against_h, error_against_n
from dkengine.validation import limits

MOMENTS = ((2, 0), (1, 1), (2, 1), (2, 2))


def exact_sweeps() -> list[xr.Dataset]:
    """Two against h, one against N, and two against the linearised model."""
    wide_well = Experiment.load("wide-well").replace(moments=MOMENTS)
    cusp = Experiment.load("cusp").replace(moments=MOMENTS, particles=524291)
    narrow_well = Experiment.load("narrow-well")
    return [
        error_against_h.exact(wide_well, limit=True),
        error_against_h.exact(cusp, limit=True),
        error_against_n.exact(wide_well, particles=[2048 * 4**n for n in range(5)]),
        against_linearised.exact(narrow_well, particles=2011),
        against_linearised.exact(narrow_well, particles=4096),
    ]


def sampled(
    sweeps: list[xr.Dataset], paths: int, seed: int, progress: Callable[[int, int], object]
) -> list[xr.Dataset]:
    """The sweeps with `paths` paths at each point. Progress is in paths, from this thread."""
    total = paths * sum(data.particles_per_cell.size for data in sweeps)
    streams = [
        STUDIES[data.attrs["study"]].sample(
            data, (len(sweeps) * seed + n) % limits.SEED, paths, math.inf
        )
        for n, data in enumerate(sweeps)
    ]
    latest = [next(stream) for stream in streams]
    progress(0, total)
    with ThreadPoolExecutor(cores()) as pool:
        running = {pool.submit(next, stream, None): n for n, stream in enumerate(streams)}
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                n = running.pop(future)
                if (data := future.result()) is not None:
                    latest[n] = data
                    running[pool.submit(next, streams[n], None)] = n
                    progress(sum(int(each.paths.sum()) for each in latest), total)
    return latest
