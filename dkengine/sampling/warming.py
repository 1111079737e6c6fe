"""Compiling ahead of time, and knowing whether that is still to come."""

from dkengine.experiment import Experiment
from dkengine.kernels import brownian, normals
from dkengine.kernels.compiler import is_ready
from dkengine.models import MODELS
from dkengine.sampling.batches import sample_batch
from dkengine.sampling.equations import NARROW, WIDE, Equations, lanes_for
from dkengine.sampling.paths import frames, lanes_for_one_path
from dkengine.sampling.steppers import LineStepper, stepper_class


def _widths(experiment: Experiment) -> set[int]:
    return {lanes_for(experiment), lanes_for_one_path(experiment)}


def compiled(experiment: Experiment) -> bool:
    """Whether this experiment's kernels are ready, in memory or on disk."""
    needed = [(stepper_class(experiment).kernel, width) for width in _widths(experiment)]
    needed += [(kernel, WIDE) for kernel in (brownian.observe, brownian.spread_out, normals.fill)]
    return all(is_ready(*pair) for pair in needed)


def warm_up(experiment: Experiment | None = None) -> None:
    """Compile, or load from disk, the kernels that this experiment needs. None means all."""
    if experiment is None:
        schemes, widths = ["fd2", "fv"], {WIDE, NARROW}
    else:
        schemes = ["fd2" if stepper_class(experiment) is LineStepper else "fv"]
        widths = _widths(experiment)
    for scheme in schemes:
        # A smooth and a rough test function: the particles have a kernel for each.
        for function in ("cos(x)", "abs(x)"):
            tiny = Experiment("1", 100, 4, [(function, 0.1)], scheme=scheme, dt=0.1)
            sample_batch(tiny, 0, MODELS, 0, 1)
        next(frames(tiny, 0, 0, [1]))
        for width in widths:
            Equations(tiny, 0, MODELS[1:], 0, 1, width).advance_to(1)
