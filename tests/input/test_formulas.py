"""Formulas as people type and paste them: the right value, or a message."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import cos, exp, pi, sin

from dkengine.errors import InputError
from dkengine.formulas import parse

EXAMPLES = json.loads(Path(__file__).with_name("formulas.json").read_text(encoding="utf-8"))
x = np.array([-2.9, -1.3, -0.2, 0.7, 1.1, 2.5])
WELL = 3 - 2 * exp(-(sin(x / 2) ** 6) / 0.05)

SPELLINGS = [
    (
        WELL,
        [
            "ρ₀(x) = 3 − 2 exp(−sin⁶(x/2)/0.05)",
            r"$\rho_0(x) := 3 - 2\,\mathrm{e}^{-\frac{\sin^{6}\left(\frac x2\right)}{0.05}}$",
            r"\[ 3-2\exp\Big(-20\sin^6\frac{x}{2}\Big), \]",
            "3 − 2𝑒^(−sin⁶(𝑥∕2)∕0.05)",
            "lambda x: 3. - 2.*numpy.exp(-np.power(np.sin(x/2), 6)/5E-2)  # the well",
            "f = @(x) 3 - 2.*exp(-sin(x./2).^6./0.05);",
            "=3-2*EXP(-20*SIN(X/2)^6)",
            "3 - 2 Exp[-Sin[x/2]^6/0.05]",
            '"3\u00a0–\u20092×exp(‑sin(x÷2)**6/.05)\u200b"',
        ],
    ),
    (
        1.0 * (abs(x) < 1),
        [
            "np.where((x > -1) & (x < 1), 1, 0)",
            "~((x <= -1) | (x >= 1))",
            "(np.abs(x) < 1).astype(float)",
            "1 if -1 < x and x < 1 else 0",
            r"\mathbb{1}_{[-1, 1]}(x)",
            r"\chi_{\{|x| \leq 1\}}",
            "𝟙{|x| ≤ 1}",
            "1_{x² ⩽ 1}(x)",
            r"\begin{cases} 1, & \text{if } |x| < 1 \\ 0, & \text{otherwise} \end{cases}",
            r"\begin{cases} 0 & x < -1 \\ 1 & x < 1 \\ 0 & x \ge 1 \end{cases}",
            r"\Theta(1 - \lvert x\rvert)",
        ],
    ),
    (sin(x) * cos(2 * x), ["sin x cos 2x", r"\sin x\cos2x", "sinx·cos(2x)", r"\\sin(x)\\cos(2x)"]),
    (sin(x) ** 2, ["sin²x", r"\sin^2x", "sin(x)²", "(sin x)^2", "φ₁(x) = sin^2 x"]),
    (sin(x**2), ["sin x^2", "sin x²"]),
    (np.tan(x), ["sin x / cos x"]),
    (2 * pi * x, ["2πx", "2pi x", "2pix", r"2\pi x", r"x\cdot 2\pi", "２＊𝜋＊ｘ"]),
    (
        x / 2,
        [
            "½x",
            r"\frac12 x",
            r"\dfrac{1}{2}x",
            "(1/2)x",
            "x[0]/2",
            r"\overline{\rho}_0(x) = \frac{x^{1}}2",
            "1/2*x",
            "y = x/2.",
        ],
    ),
    (x * exp(-x), ["xe^-x", "x e⁻ˣ", "x/e^x"]),
    (np.floor(x), ["ﬂoor(x)", "⌊x⌋", r"\left\lfloor x\right\rfloor", "x//1", "x - x % 1"]),
    (abs(2 * abs(x) - 1), [r"\left|2\left|x\right|-1\right|", "|2*|x| - 1|"]),
    (abs(abs(x) - 1), ["||x| - 1|"]),
    (np.cbrt(x), [r"\sqrt[3]{x}", "∛x"]),
    (abs(x) ** 0.25, [r"\sqrt[4]{|x|}", "|x|^¼"]),
    (3**0.5 / 2 * x, ["√3/2 * x", r"\frac{\sqrt3}{2} x"]),
    (np.sqrt(np.maximum(x, 0)), ["(x > 0) * sqrt(x)", r"\sqrt{\max\{0, x\}}"]),
    (np.log2(x + 4), [r"\log_2(x+4)", "log₂(x+4)", "np.log2(x+4)"]),
    (np.clip(x, -1, 1), ["np.clip(x, -1, 1)", "min(1, max(x, -1), x + 9)"]),
    (np.sinc(x), ["np.sinc(x)"]),
    (1e-3 * x, ["1e−3x", "10⁻³ x", r"1\times10^{-3}x", "x/1_000"]),
    (cos(x), ["diﬀ(sin(x), x)", r"\partial_x \sin x", r"\frac{d}{dx}\sin(x)", "∂ₓ sin x"]),
    (x * (2 + cos(x)), ["x rho0(x)", r"x\rho_{0}", "x ρ₀", "x*Rho_0"]),
]

MESSAGES = {
    "ambiguous": [
        *("1/2x", "x/2π", "1/2 sin(x)", "1/2(1+x)", "sin x/2", "sin 2*x", "e^2x", "e^-3cos(x)"),
        *("x^1/2", "√2x", "1½", "sin^-1(x)", "sin⁻¹x", "cos2x", "x2", "sin 6 (x/2)", "e−x"),
        *("3 − 2e− sin6(x/2)/0.05", "|2|x| - 1|", "1\nx", "heat(x, 1)(x)", "2 x 10^3"),
    ],
    "operator is missing": ["1 000", "(x+1)2", "1.2.3"],
    "decimals with a point": ["0,5 + cos(x)", "cos(0,5x)", "max(0,5, x)", "(1,5)x"],
    "empty": ["", " \t", "$$"],
    "unclosed bracket '(' at position 4": ["sin(x", "sin(x]"],
    "unclosed bracket '(' at position 12": [r"\cos x\left(1"],
    "closes nothing": ["x)"],
    "did you mean sin?": ["sinn(x)"],
    "y needs dimension 2": ["cos(y)", "diff(x, y)"],
    "not finite": ["9^9^9^9", "1/0", "1e999"],
    "no indexing": ["np.sin(x)[0]"],
    "no attribute access": ["x.real"],
    "syntax error": ["<b>x</b>", "x +", "x * * 2", "sin(x) = 0", "x = 1", "x!"],
    "unknown name": ["__import__(x)", "open(x)", "2t"],
    "needs an argument": ["sin", "sin + 1", "e^sin x"],
    "takes no argument": ["rho0(x - 1)"],
    "spikes": ["diff(x > 0, x)", "diff(abs(x), x, 2)"],
    "forwards": ["heat(cos(x), -1)"],
    "constant time": ["heat(cos(x), x)"],
    "too fine": ["heat(x > 0, 1e-12)"],
    "nested more than 50": ["(" * 51 + "x" + ")" * 51, "-" * 900 + "x", "x^" * 900 + "x"],
    "2,000": ["x+" * 1000 + "x"],
    "fewer derivatives": ["diff(" * 40 + "exp(sin(x))/x" + ", x, 8)" * 40],
    "heat flows": ["heat(sin(" * 20 + "x" + "), 1)" * 20],
}


@pytest.mark.parametrize(("text", "value"), EXAMPLES["value"].items())
def test_examples(text, value):
    assert parse(text)(EXAMPLES["x"]) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "values"), [(text, values) for values, texts in SPELLINGS for text in texts]
)
def test_spellings(text, values):
    formula = parse(text, rho0="2 + cos(x)")
    np.testing.assert_allclose(formula(x), values, rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "words"), [(text, words) for words, texts in MESSAGES.items() for text in texts]
)
def test_messages(text, words):
    with pytest.raises(InputError) as caught:
        parse(text, rho0="1", field="observe[2].function")
    assert words in caught.value.problem
    assert caught.value.field == "observe[2].function"


def test_rho0_is_not_known_to_the_datum_itself():
    with pytest.raises(InputError, match="only test functions"):
        parse("1 + rho0")


def test_the_longest_and_deepest_formulas_work():
    assert parse("x+" * 999 + "x")(1.0) == 1000
    assert parse("abs(" * 50 + "x" + ")" * 50)(-1.0) == 1
    assert parse("x+" * 999 + "x").latex.count("x") == 1000


def test_formulas_repeat_broadcast_and_pickle():
    formula = pickle.loads(pickle.dumps(parse("x + rho0", 3, rho0="x_2")))
    values = formula(x[:, None, None] + 2 * pi, x[:, None] - 4 * pi, x)
    np.testing.assert_allclose(values, x[:, None, None] + x[:, None] + 0 * x, atol=1e-14)


def test_large_meshes_are_computed_in_blocks():
    a, b = np.linspace(-3, 3, 301)[:, None], np.linspace(-3, 3, 700)
    np.testing.assert_array_equal(parse("x*y", 2)(a, b), a * b)
    np.testing.assert_array_equal(parse("2", 2)(a, b), np.full((301, 700), 2.0))


def _combine(inner):
    shapes = ["({})+({})", "({})-({})", "({})*({})", "({})/({})", "({})^({})", "({})<({})"]
    shapes += ["max({},{})", "-({})*({})", "where({}<1,{},2)", "sin({})^2*abs({})"]
    shapes += ["diff(cos(x+({})),x)*({})", "sqrt({})*sech({})"]
    return st.builds(str.format, st.sampled_from(shapes), inner, inner)


FORMULAS = st.recursive(
    st.sampled_from(["x", "2", "0.5", "pi", "e", "1e-20"]), _combine, max_leaves=6
)


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(FORMULAS)
def test_what_is_typeset_is_what_is_computed(text):
    try:
        formula = parse(f"x + ({text})")
    except InputError:
        return
    np.testing.assert_allclose(parse(formula.latex)(x), formula(x), rtol=1e-9, atol=1e-12)
    np.testing.assert_array_equal(parse(formula.understood)(x), formula(x))


def test_the_absolute_value_of_x_is_not_the_norm():
    assert "sqrt(x^2 + y^2)" in parse("e^{-|x|^2}", 2).warnings[0]
    assert not parse("e^{-|x|^2}").warnings
    assert not parse("|x| + |y|", 2).warnings


WORDS = [*"xye012.,+-*/^()[]{}|<>=&~_ √²½π\\$", "sin", "heat(", "diff(", "rho0", "\\frac", " if "]


@settings(derandomize=True, max_examples=600, deadline=None, database=None)
@given(st.lists(st.sampled_from(WORDS), max_size=9).map("".join) | st.text(max_size=9))
def test_any_text_gives_a_function_or_a_message(text):
    try:
        formula = parse(text, rho0="cos(x)")
    except InputError as error:
        assert str(error).isprintable()
    else:
        assert formula(x).shape == x.shape
        assert formula.latex
