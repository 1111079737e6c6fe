"""The experiment: what the widgets, a file, a link and the Python API all describe."""

from dkengine.experiment.experiment import Experiment, Source, as_experiment
from dkengine.experiment.fields import Observation

__all__ = ["Experiment", "Observation", "Source", "as_experiment"]
