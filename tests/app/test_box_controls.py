import pytest

from app.controls.equation import equation_tex
from dkengine.domain import Domain
from dkengine.dynamics import Dynamics
from tests.app.visitor import attribute, html_of, text_of

FOLD = "Box, walls and forces"
QUIET = "playing=0&time1=0.02&time2=0.01"


def test_the_controls_are_built_when_opened_and_set_the_experiment(visit):
    visitor = visit(QUIET)
    before = visitor.state.experiment
    assert not visitor.controls("Potential")
    for name, value in [
        (FOLD, None),
        ("Potential", "1.5x"),  # refused until the box has walls
        ("Domain in x", "0 to 2pi"),
        ("Boundary in x", "reflecting"),
        ("Diffusion", "0.8"),
        ("Force in x", "sin(x)"),
    ]:
        visitor.use(name, value)
    found = visitor.state.experiment
    assert found == before.replace(
        potential="1.5x", domain=(0, "2*pi"), boundary="reflecting", diffusion=0.8, force="sin(x)"
    )
    assert visitor.control("Domain in x").value == "[0, 2*pi]"
    assert found.potential_function.latex in html_of(visitor.page.sidebar.layout)
    assert equation_tex(found.dynamics) in html_of(visitor.page.roots["header"])


@pytest.mark.slow
def test_each_axis_has_controls_of_its_own(visit):
    visitor = visit(f"{QUIET}&preset=channel")
    assert visitor.control("Cells").value == "64 × 16"
    assert "h = 0.0469 × 0.0625" in text_of(visitor.page.sidebar.layout)
    visitor.use("Grid spacing h, slider", 0)
    assert visitor.state.experiment.cells[0] == 4 * visitor.state.experiment.cells[1] < 64
    for text, cells in (("24x8", (24, 8)), ("24", 24)):
        visitor.use("Cells", text)
        assert visitor.state.experiment.cells == cells
    visitor.use("Boundary in x", "reflecting")
    assert visitor.state.experiment.boundary == "reflecting"
    visitor.use("Boundary in x", "periodic")
    visitor.use("Domain in y", "[0, 0.5]")
    assert str(visitor.state.experiment.geometry) == "[0, 3) × [0, 0.5], with walls in y"
    visitor.use("Dimension", 1)
    assert not visitor.controls("Force in y") and visitor.control("Force in x").value == ""


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("Domain in x", "[2, 0]", "reversed"),
        ("Domain in x", "2", "two ends"),
        ("Diffusion", "-1", "positive"),
        ("Potential", "x", "jumps"),
        ("Force in x", "y", "dimension 2"),
    ],
)
def test_a_message_stands_under_its_box(visit, name, text, words):
    visitor = visit(f"{QUIET}&diffusion=1")
    sidebar, experiment, box = (
        visitor.page.sidebar.layout,
        visitor.state.experiment,
        visitor.control(name),
    )
    visitor.use(name, text)
    below = next(part for part in sidebar[sidebar.index(box) :] if hasattr(part, "object"))
    assert words in text_of(below) and attribute(box, "aria-invalid") == "true"
    assert visitor.state.experiment is experiment


def test_a_step_too_long_for_the_drift_is_refused_beside_dt(visit):
    visitor = visit("playing=0")
    visitor.set(force="3000")
    assert attribute(visitor.control("Time step"), "aria-invalid") == "true"
    assert "too long for this drift" in text_of(visitor.page.sidebar.layout)


@pytest.mark.parametrize(
    ("values", "parts"),
    [
        ((), [r"=\tfrac12\Delta\rho+N^{-1/2}"]),
        ((0.8, abs), [r"=0.8\,\Delta\rho+\nabla\!\cdot\!(\rho\nabla V)+\sqrt{1.6/N}"]),
        ((1e-12, None, (abs,)), [r"=10^{-12}\,\Delta\rho-", r"\sqrt{2\cdot10^{-12}/N}"]),
        ((1, abs, (abs,)), [r"=\,\Delta\rho+", r"\rho(\nabla V-f)", r"\sqrt{2/N}"]),
    ],
)
def test_the_equation_follows_the_dynamics(values, parts):
    found = equation_tex(Dynamics(Domain.torus(1), *values))
    assert all(part in found for part in parts)
