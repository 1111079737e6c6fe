import re

import pytest

from app.frame.registry import PANELS
from app.ui.safe_html import note, tex
from dkengine.formulas import parse
from dkengine.formulas.line_breaks import breakable_pieces
from dkengine.tables import Table
from tests.app.visitor import attribute, html_of, text_of


@pytest.fixture
def visitor(visit):
    return visit()


@pytest.fixture
def sidebar(visitor):
    return visitor.page.sidebar.layout


def test_controls_set_the_experiment(visitor, sidebar):
    for name, value in [
        ("Preset", "cusp"),
        ("Scheme", "fd4"),
        ("Particles, logarithmic slider", 90),
        ("Grid spacing h, slider", 0),
        ("Test function 2", "sin(3x)"),
        ("Time 2", "0.1"),
        ("Time step, powers and seed", None),
        ("Time step", "0.01"),
        ("Powers", "(0,2)"),
        ("Seed", "12"),
    ]:
        visitor.use(name, value)
    found = visitor.state.experiment
    assert (found.scheme, found.particles, found.cells, found.dt) == ("fd4", 10**9, 6, 0.01)
    assert (found.observation_steps, found.moments, visitor.state.seed) == ((40, 10), ((0, 2),), 12)
    assert found.test_functions[1].latex in html_of(sidebar)
    assert "Cusp, edited" in visitor.control("Preset").options
    visitor.use("Preset", "cusp")
    assert (visitor.control("Particles").value, visitor.control("Scheme").value) == ("8137", "fd2")


@pytest.mark.parametrize(("text", "count"), [("1e6", 10**6), ("10^4", 10**4), (" 1234 ", 1234)])
def test_a_typed_count_moves_the_slider_and_is_not_rounded_by_it(visitor, text, count):
    visitor.use("Particles", text)
    assert visitor.state.experiment.particles == count
    assert 10 ** (visitor.control("Particles, logarithmic slider").value / 10) == pytest.approx(
        count, rel=0.13
    )


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("Initial datum", "cos(x)", "cannot be negative"),
        ("Particles", "2e9", "1,000,000,000 or fewer"),
        ("Particles", "many", "whole number"),
        ("Time 1", "0.4005", "0.4 and 0.401"),
        ("Time 2", "-1", "before the start"),
        ("Test function 2", "y", "dimension 2"),
        ("Cells", "2", "too few"),
        ("Cells", "10000000", "512 or fewer"),
        ("Powers", "(9,0)", "past the limit"),
        ("Time step", "0", "positive"),
        ("Seed", "-1", "too small"),
    ],
)
def test_a_message_stands_beside_the_box_and_the_run_stays(visitor, sidebar, name, text, words):
    visitor.use("Time step, powers and seed")
    experiment, box = visitor.state.experiment, visitor.control(name)
    good = box.value
    visitor.use(name, text)
    assert [part for part in sidebar if attribute(part, "aria-invalid") == "true"] == [box]
    below = next(part for part in sidebar[sidebar.index(box) :] if hasattr(part, "object"))
    assert words in text_of(below) and html_of(sidebar).count('role="alert"') == 1
    assert visitor.state.experiment is experiment and (visitor.state.seed, box.value) == (1, text)
    visitor.use(name, good)
    assert 'role="alert"' not in html_of(sidebar)


def test_a_message_opens_the_folded_controls(visitor, sidebar):
    assert not visitor.controls("Powers")
    visitor.set(moments="(1,2,3)")
    assert attribute(visitor.control("Powers"), "aria-invalid") == "true"


def test_test_functions_are_added_up_to_eight_and_removed_down_to_one(visitor):
    for _ in range(6):
        visitor.use("+ Add")
    assert visitor.control("+ Add").disabled and len(visitor.state.experiment.observe) == 8
    for _ in range(7):
        visitor.use("Remove test function 1")
    assert visitor.control("Remove test function 1").disabled and not visitor.controls("Time 2")
    assert visitor.control("Test function 1").value == "cos(8*x)"
    assert visitor.state.experiment.observe[0].function == "cos(8*x)"


def test_every_control_has_a_name_and_a_tooltip(visit):
    visitor = visit("panel=lessons&lesson=particles&seed=x")
    visitor.use("Time step, powers and seed")
    roots = [root for name, root in visitor.page.roots.items() if name != "stage"]
    controls = [c for root in roots for c in root.select(lambda part: hasattr(part, "label"))]
    assert len(controls) > 40
    for control in controls:
        assert control.html_attributes["title"]
        assert control.label or attribute(control, "aria-label")


@pytest.mark.parametrize(
    ("particles", "words"), [(10**4, "enough"), (1000, "leaving"), (100, "outside")]
)
def test_the_regime_is_put_in_words(visitor, sidebar, particles, words):
    visitor.set(particles=particles)
    assert words in text_of(sidebar)


def test_doubtful_functions_run_with_a_warning(visitor, sidebar):
    visitor.set(initial="max(0, cos(x))", observe=(("x", 0.1), ("1", 0.1)), scheme="fd6")
    assert text_of(sidebar).count("touches zero") == text_of(sidebar).count("jumps at x = ±π") == 1
    assert "below zero" in visitor.state.notices["mean field"]
    visitor.set(initial="1")
    assert not visitor.state.notices


def test_a_table_stays_while_other_fields_change(visitor, sidebar):
    visitor.set(initial=(table := Table((1.0, 2.0, 3.0, 2.0))))
    visitor.use("Cells", "32")
    assert (visitor.state.experiment.initial, visitor.state.experiment.cells) == (table, 32)
    assert visitor.control("Initial datum").value == "table of 4 values"


def test_in_large_type_the_controls_and_a_panel_take_turns(visitor):
    visitor.set(presenter=True, panel=next(iter(PANELS)))
    assert not visitor.page.tab.look["controls"]
    visitor.use("Controls")
    assert (visitor.page.tab.look["controls"], visitor.state.panel) == (True, "")


def test_text_stays_text():
    text = '"><b onclick="x">$$\\(x\\)$$'
    assert note(text).count("<") == tex(text).count("<") == 2
    assert not {"$", "\\"} & set(note(text))


WAVES = " + ".join(f"sin({k}*x)" for k in range(2, 9))


@pytest.mark.parametrize("formula", [WAVES, f"exp(-({WAVES})^2)", f"abs({WAVES}) * cos(x)"])
def test_a_long_formula_is_cut_into_short_pieces_with_nothing_lost(formula):
    def symbols(latex):
        return re.sub(r"\\(left|right|big[lr]|,)|\{\}| ", "", latex)

    latex = parse(formula, 1).latex
    pieces = breakable_pieces(latex)
    assert symbols("".join(pieces)) == symbols(latex)
    assert max(len(symbols(piece)) for piece in pieces) < 30
    assert all(piece.count(r"\left") == piece.count(r"\right") for piece in pieces)


def test_a_long_fraction_keeps_its_grouping_on_several_lines():
    above = " + ".join("abcdefghijklmnop")
    text = "".join(breakable_pieces(rf"\frac{{{above}}}{{y + z}} x"))
    plain = re.sub(r"\\([bB]ig[lr]?|,)|\{\}| ", "", text)
    assert plain == f"(({above.replace(' ', '')})/(y+z))x"
