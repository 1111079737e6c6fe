"""The checks of `survey.py` for a function on a mesh. What it does outside the mesh is ignored."""

from functools import lru_cache, partial

import numpy as np

from dkengine.domain import Domain, at_points, on_axes
from dkengine.dynamics import Dynamics
from dkengine.errors import InputError
from dkengine.experiment import survey
from dkengine.experiment.continuity import check_continuous, check_periodic_potential
from dkengine.experiment.survey import Axes
from dkengine.formulas import Formula
from dkengine.grid import Array, Function
from dkengine.mesh import Mesh
from dkengine.meshes import locate
from dkengine.resources.cache import cached_by_size
from dkengine.schemes.mesh_nodes import MeshNodes
from dkengine.tables import Table


def _is_inside(domain: Domain, *coordinates: Array) -> Array:
    folded = np.broadcast_arrays(*(domain.fold(a, x) for a, x in enumerate(coordinates)))
    if domain.region is None:
        return np.ones(folded[0].shape, bool)
    return locate(domain.region, np.stack(folded, axis=-1))[0] >= 0


def _within(function: Function, domain: Domain, outside: float | None = None) -> Function:
    """The function with another value outside the mesh: by default the median of those inside."""

    def masked(*coordinates: Array) -> Array:
        inside = _is_inside(domain, *coordinates)
        values = np.broadcast_to(function(*coordinates), inside.shape)
        if outside is not None or not inside.any():
            return np.where(inside, values, np.nan if outside is None else outside)
        return np.where(inside, values, np.median(np.nan_to_num(values[inside])))

    return masked


@cached_by_size()
def _lattice(domain: Domain) -> tuple[Axes, Array]:
    """The points at which a formula is looked at in any box, and which of them are inside."""
    axes = survey.lattice(domain)
    return axes, on_axes(partial(_is_inside, domain), axes) > 0


def _overview(function: Formula | Table, domain: Domain, field: str) -> tuple[Axes, Array, Array]:
    """Axes, the values on them, and which of those lie inside."""
    if isinstance(function, Table):
        axes, values, _ = survey.overview(function, domain.box, field)
        return axes, values, on_axes(partial(_is_inside, domain), axes) > 0
    axes, inside = _lattice(domain)
    return axes, on_axes(function, axes), inside


def _check_finite(domain: Domain, points: Array, values: Array, field: str) -> None:
    if np.isnan(values).any():
        raise InputError(
            field,
            f"the function is not real at {survey.place_text(domain, points[values.argmax()])}; "
            "it must be defined on all of the mesh, walls included, so guard roots and logarithms "
            "with abs or max, or give that point a value with where(…)",
        )
    if np.isinf(values).any():
        raise survey.not_finite(field, domain, points[np.isinf(values).argmax()])


def _edge_jumps(function: Formula | Table, domain: Domain, mesh: Mesh, field: str) -> Array:
    """For each axis, the most by which the function differs between its periodic faces."""
    if isinstance(function, Table):
        return survey.overview(function, domain.box, field)[2]
    jumps = np.zeros(domain.dimension)
    for axis in np.flatnonzero(domain.periodic).tolist():
        corners = mesh.points[mesh.boundary[mesh.on_face(axis, 0)[mesh.boundary].all(axis=1)]]
        points = np.stack([np.vstack([*corners.swapaxes(0, 1), corners.mean(axis=1)])] * 2)
        points[1, :, axis] = domain.upper[axis]
        values = at_points(function.unwrapped, points)
        _check_finite(domain, points.reshape(-1, domain.dimension), values.ravel(), field)
        jumps[axis] = np.ptp(values, axis=0).max()
    return jumps


def _one(points: Array, values: Array, index: int | np.intp) -> tuple[Axes, Array]:
    """A point and its value, as a grid."""
    return list(points[index, :, None]), values[index].reshape([1] * points.shape[1])


@lru_cache(maxsize=32)
@np.errstate(under="ignore")
def survey_on_mesh(
    function: Formula | Table, nodes: MeshNodes, field: str, diffusion: float
) -> tuple[str, ...]:
    """Refuses a function that cannot be used on this mesh, or returns warnings."""
    domain, mesh = nodes.domain, nodes.mesh
    axes, on_lattice, inside = _overview(function, domain, field)
    noise_points = (nodes.element.noise.points @ mesh.corners).reshape(-1, mesh.dimension)
    own = np.vstack([noise_points, mesh.points])
    points = np.vstack([own, np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)[inside]])
    values = np.concatenate([at_points(function, own), on_lattice[inside]])
    _check_finite(domain, points, values, field)
    masked, share = _within(function, domain), 1 / survey.POINTS[mesh.dimension]
    on_lattice = np.where(inside, on_lattice, np.nan)
    if isinstance(function, Formula) and survey.may_have_poles(function):
        farthest = points[np.abs(values - np.median(values)).argmax()].tolist()
        for point in (survey.sharpest_point(domain, axes, on_lattice), farthest):
            survey.check_no_pole(masked, domain, point, share, values, field)
    jumps = _edge_jumps(function, domain, mesh, field)
    jumps = np.where(jumps > survey.ROUNDING * np.abs(values).max(), jumps, 0.0)
    at_start = values[: len(noise_points)].argmax()
    samples = [_one(points, values, i) for i in (at_start, values.argmin(), values.argmax())]
    if field == "initial" and 0 < values.min() < 0.1 * values.max():
        samples.append(survey.zoomed_minimum(masked, domain, *samples[1], share, values.max()))
    if field == "potential":
        check_periodic_potential(Dynamics(domain, diffusion), jumps, np.ptp(values))
        if isinstance(function, Formula) and inside.any():
            check_continuous(_within(function, domain, np.nan), domain, axes, on_lattice)
    return survey.judged(domain, samples, jumps, np.ptp(values), field, "a finer mesh")
