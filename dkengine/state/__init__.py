"""An experiment as typed Param parameters. This package imports Param, and not Panel."""

from dkengine.state.experiment_state import State

__all__ = ["State"]
