import pytest

from app.frame.registry import PANELS
from app.ui.html import tag
from dkengine.tables import Table
from tests.app.visitor import text_of


@pytest.fixture
def visitor(visit):
    return visit()


@pytest.fixture
def sidebar(visitor):
    return visitor.page.sidebar.form


def test_controls_set_the_experiment(visitor, sidebar):
    for key, value in [
        ("Preset", "cusp"),
        ("Scheme", "fd4"),
        ("Particles, logarithmic slider", "9"),
        ("Grid spacing h, slider", "0"),
        ("Test function 2", "sin(3x)"),
        ("Time 2", "0.1"),
        ("Time step", "0.01"),
        ("Powers", "(0,2)"),
        ("Seed", "12"),
    ]:
        visitor.use(sidebar, key, value)
    found = visitor.state.experiment
    assert (found.scheme, found.particles, found.cells, found.dt) == ("fd4", 10**9, 6, 0.01)
    assert (found.observation_steps, found.moments, visitor.state.seed) == ((40, 10), ((0, 2),), 12)
    assert found.test_functions[1].latex in sidebar.markup
    assert "Cusp, edited" in text_of(sidebar)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("Initial datum", "cos(x)", "cannot be negative"),
        ("Time 1", "0.4005", "0.4 and 0.401"),
        ("Test function 2", "y", "needs dimension 2"),
        ("Cells", "2", "too few"),
        ("Powers", "(9,0)", "past the limit"),
        ("Time step", "0", "positive"),
        ("Seed", "-1", "too small"),
    ],
)
def test_a_message_stands_beside_the_field_and_the_run_stays(visitor, sidebar, key, value, words):
    block = visitor.view.paths.plot.block
    visitor.use(sidebar, key, value)
    assert sidebar.markup.count('role="alert"') == sidebar.markup.count("aria-invalid") == 1
    assert words in sidebar.markup.partition("aria-invalid")[2]
    assert visitor.view.paths.plot.block is block


@pytest.mark.parametrize(
    ("particles", "words"), [(10**4, "enough"), (1000, "leaving"), (100, "outside")]
)
def test_the_regime_is_put_in_words(visitor, sidebar, particles, words):
    visitor.set(particles=particles)
    assert words in text_of(sidebar)


def test_doubtful_functions_run_with_a_warning(visitor, sidebar):
    visitor.set(initial="max(0, cos(x))", observe=(("x", 0.1), ("1", 0.1)), scheme="fd6")
    assert "touches zero" in text_of(sidebar)
    assert "jumps at x = ±π" in text_of(sidebar)
    assert "below zero" in visitor.state.notices["mean field"]
    visitor.set(initial="1")
    assert not visitor.state.notices


def test_a_table_stays_while_other_fields_change(visitor, sidebar):
    visitor.set(initial=(table := Table((1.0, 2.0, 3.0, 2.0))))
    visitor.use(sidebar, "Cells", "32")
    assert (visitor.state.experiment.initial, visitor.state.experiment.cells) == (table, 32)
    assert "table of 4 values" in sidebar.markup


def test_in_large_type_the_controls_and_a_panel_take_turns(visitor):
    visitor.set(presenter=True, panel=next(iter(PANELS)))
    assert not visitor.page.tab.look["controls"]
    visitor.use(visitor.page.header, "Controls")
    assert (visitor.page.tab.look["controls"], visitor.state.panel) == (True, "")


def test_text_stays_text():
    text = '"><b onclick="x">'
    assert tag("p", text, title=text).source.count("<") == 2
    assert tag("p", title=text).source.count('"') == 2
