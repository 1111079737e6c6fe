"""Sample paths, batches of observations, and their running moments."""

from dkengine.kernels.compiler import compiling
from dkengine.sampling.batches import Batch, batch_size, sample_batch
from dkengine.sampling.checks import check_models, check_seed
from dkengine.sampling.paths import Frame, frames, sample_fields
from dkengine.sampling.tally import Estimate, Tally
from dkengine.sampling.warming import compiled, warm_up

__all__ = [
    "Batch",
    "Estimate",
    "Frame",
    "Tally",
    "batch_size",
    "check_models",
    "check_seed",
    "compiled",
    "compiling",
    "frames",
    "sample_batch",
    "sample_fields",
    "warm_up",
]
