"""Ensembles of any length, on threads or a cluster, and the files that keep them."""

from dkengine.runs.api import iterate, resume, run
from dkengine.runs.density_paths import sample_paths
from dkengine.runs.reader import open_result
from dkengine.runs.result import Result
from dkengine.runs.series_run import time_series

__all__ = ["Result", "iterate", "open_result", "resume", "run", "sample_paths", "time_series"]
