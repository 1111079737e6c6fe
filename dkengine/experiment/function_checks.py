"""Looks over all the functions of an experiment, on its grid or mesh."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from dkengine.experiment.continuity import check_potential
from dkengine.experiment.interaction_checks import survey_interaction
from dkengine.experiment.mesh_survey import survey_on_mesh
from dkengine.experiment.positions import Positions
from dkengine.experiment.survey import survey

if TYPE_CHECKING:
    from dkengine.experiment.experiment import Experiment


def function_warnings(experiment: "Experiment") -> Iterator[str]:
    """Raises InputError for a function that cannot be used."""
    for field, function in experiment.functions():
        yield from (f"{field}: {warning}" for warning in function.warnings)
        if field == "interaction":
            yield from survey_interaction(function, experiment.grid, experiment.scheme)
        elif isinstance(function, Positions):
            if function.rows != experiment.particles:
                yield (
                    f"particles: N is {experiment.particles:,}, but `initial` has {function}, so "
                    "the nodes share N in proportion to those nearest to each. To start one "
                    f"particle from each position, set particles = {function.rows}."
                )
        elif experiment.mesh:
            yield from survey_on_mesh(function, experiment.mesh_nodes, field, experiment.diffusion)
        else:
            yield from survey(function, experiment.grid, field)
    if experiment.potential_function and not experiment.mesh:
        check_potential(experiment.potential_function, experiment.dynamics)
