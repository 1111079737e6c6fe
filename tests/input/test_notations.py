"""Each notation is read by its own rules. Expected values are NumPy's, written out here."""

import math

import numpy as np
import pytest
from numpy import arctan2, cos, exp, floor, log, maximum, minimum, pi, sin, sqrt, trunc, where
from scipy.special import erfc

from dkengine.errors import InputError
from dkengine.formulas import parse

x = np.array([-2.9, -1.3, -0.8, -0.2, 0.3, 0.7, 1.1, 2.5])
y = np.array([0.4, -2.2, 1.9, -0.6, 2.8, -1.5, 0.9, 0.1])
BOX = 1.0 * (abs(x) < 1)
BUMP = BOX * exp(-1 / abs(1 - x**2))

MATHEMATICS = {
    # Where an argument without brackets ends
    r"\cos x\, e^{-x^2}": cos(x) * exp(-(x**2)),
    r"\sin 2x \mathrm{e}^{-x}": sin(2 * x) * exp(-x),
    "cos x e^(-x^2)": cos(x) * exp(-(x**2)),
    r"\cos x\,(1 + x^2)": cos(x) * (1 + x**2),
    r"\sin x\;\frac{1}{1+x^2}": sin(x) / (1 + x**2),
    r"\sin x\,|x|": sin(x) * abs(x),
    r"\cos x \sqrt{1+x^2}": cos(x) * sqrt(1 + x**2),
    r"\cos x~\sin x": cos(x) * sin(x),
    r"\cos x \rho_0": cos(x) * (2 + cos(x)),
    r"\sin x\,\mathbb{1}_{x>0}": sin(x) * (x > 0),
    r"\rho_0^2(x, y)": (2 + cos(x)) ** 2,
    "=COS(PI()*X)": cos(pi * x),
    r"\sin 2\pi\,x": sin(2 * pi * x),
    r"\cos\frac{\pi}{2}x": cos(pi / 2 * x),
    r"\sin \pi x y": sin(pi * x * y),
    r"\sin 2\pi|x|": sin(2 * pi * abs(x)),
    r"\sin\sqrt2x": sin(sqrt(2) * x),
    r"\cos(x)^24": cos(x) ** 24,
    r"\ln 2 \cos x": log(2) * cos(x),
    r"\ln\cosh x": log(np.cosh(x)),
    r"\sin{x}\cos{2x}": sin(x) * cos(2 * x),
    r"\sin{x}\,y": sin(x) * y,
    r"\exp{-x^2+1}": exp(1 - x**2),
    r"\cos{x+1}": cos(x + 1),
    r"{1+\cos x}^2": (1 + cos(x)) ** 2,
    # Derivatives
    r"\frac{d}{dx}(2+\cos x)^2": -2 * (2 + cos(x)) * sin(x),
    r"\partial_x\left(\sin x\right)^3": 3 * sin(x) ** 2 * cos(x),
    r"\left(\frac{d}{dx}\sin x\right)^2": cos(x) ** 2,
    r"\frac{\mathrm{d}^2}{\mathrm{d}x^2}\sin 2x": -4 * sin(2 * x),
    r"\frac{\partial^2}{\partial x\,\partial y} x^2 y^3": 6 * x * y**2,
    r"\frac{d\rho_0}{dx}": -sin(x),
    r"\partial_x^2 \rho_0 + \partial_{xx}\rho_0": -2 * cos(x),
    r"\partial_x\rho_0\,\cos x": -sin(x) * cos(x),
    r"\partial_x \rho_0 \cos x": -sin(x) * cos(x),
    r"\partial_x \rho_0 x^2": -sin(x) * x**2,
    r"\partial_x \rho_0 / \rho_0": -sin(x) / (2 + cos(x)),
    r"\partial_x(x^3)/x": 3 * x,
    r"\partial_x(x \rho_0) \cos x": (2 + cos(x) - x * sin(x)) * cos(x),
    r"\frac{d}{dx}(x^2)\,\cos x": 2 * x * cos(x),
    "partial_x(rho0)^2/rho0": sin(x) ** 2 / (2 + cos(x)),
    r"\partial_x\partial_y (xy)^2": 4 * x * y,
    r"\frac{d}{dx} 3e^{2x}": 6 * exp(2 * x),
    "d/dx (x^3)": 3 * x**2,
    # TeX's arguments of one token
    r"\cos^22x": cos(2 * x) ** 2,
    r"\sin^32\pi x": sin(2 * pi * x) ** 3,
    r"\cos^10 x": cos(x) ** 10,
    r"\sin(x)^12": sin(x) ** 12,
    r"\frac\pi2x": pi / 2 * x,
    r"\frac1{2+x^2}": 1 / (2 + x**2),
    r"\sqrt2x": sqrt(2) * x,
    r"\log_23x^2": np.log2(3 * x**2),
    r"\log_{3}(4+x)": log(4 + x) / log(3),
    r"\sqrt[5]{x}": np.sign(x) * abs(x) ** 0.2,
    r"{1 \over 2 + \cos x}": 1 / (2 + cos(x)),
    r"{\rm e}^{-x} + {\rm sgn}(x)": exp(-x) + np.sign(x),
    # Minimum, maximum and positive part
    r"|x| \wedge 1": minimum(abs(x), 1),
    r"0 \vee \cos x": maximum(cos(x), 0),
    "1 + (2|x| ∧ 1)": 1 + minimum(2 * abs(x), 1),
    r"(x > 0) \wedge (x < 1)": (x > 0) & (x < 1),
    "(cos x)^+ + 1": maximum(cos(x), 0) + 1,
    "(cos x)^+ - 1": maximum(cos(x), 0) - 1,
    r"(1-x^2)_{+}^{2}": maximum(1 - x**2, 0) ** 2,
    "(1-x^2)^2_+": maximum(1 - x**2, 0) ** 2,
    r"\left[\sin x\right]^{+}\cos x": maximum(sin(x), 0) * cos(x),
    "(1 − x²)₊ + x⁺": maximum(1 - x**2, 0) + maximum(x, 0),
    r"(\cos x)^+\sin x": maximum(cos(x), 0) * sin(x),
    "x*10^+2": 100 * x,
    # Indicators, steps and cases
    r"\chi_{[-1,1]}(2x)": abs(x) < 0.5,
    r"\mathbf{1}_{(0,\infty)}\left(\cos x\right)": cos(x) > 0,
    r"\mathbb{1}_{[0,1)}(y)": (y > 0) & (y < 1),
    r"\mathbb{1}_{[-1,1]}\,(1-x^2)": BOX * (1 - x**2),
    r"\mathbb{1}_{\{x \in [-1, 1]\}}": BOX,
    r"\mathbb{1}_{x>0, y>0}(x, y)": (x > 0) & (y > 0),
    r"\mathbb{1}_{x>0}(1-x)": (x > 0) * (1 - x),
    r"x\,y > 0": x * y > 0,
    "1_{[-1,1]}(x/2)": abs(x) < 2,
    "exp(-1/(1-x^2))*heaviside(1-abs(x))": BUMP,
    r"\theta(1-|x|) \cdot 2e^{-1/(1-x^2)}": 2 * BUMP,
    "2*(x > 0)*sqrt(x)": 2 * sqrt(maximum(x, 0)),
    "-heaviside(x)/sqrt(x)": -1.0 * (x > 0) / sqrt(abs(x)),
    "x > 0 and log(x) < 0": (x > 0) & (x < 1),
    "(x > 0) & 1": x > 0,
    "~(x < 0)*2": 2 * (x > 0),
    r"\left\{\begin{array}{ll} 1 & |x|<1, \\[2pt] 0 & \text{else}. \end{array}\right.": BOX,
    r"\begin{cases} 1 & \text{if}~x \in (-1,1) \\0 & \text{elsewhere} \end{cases}": BOX,
    r"\begin{cases} 2 & x = 0 \\x & x \neq 0 \end{cases}": x,
    r"x \bmod 2\pi": x % (2 * pi),
    "(x + 1) mod 2": (x + 1) % 2,
    "x mod(y, 2)": x * (y % 2),
    "atan2(ceil(x/4), -1)": arctan2(x > 0, -1.0),
    "fmod(x, 1)": np.fmod(x, 1),
    "remainder(abs(x), 10)": abs(x),
    "erfc(10 + x)": erfc(10 + x),
    # Vectors
    r"e^{-\|x\|^2}": exp(-(x**2) - y**2),
    r"\lVert x\rVert_2": np.hypot(x, y),
    r"|\mathbf{x}|": np.hypot(x, y),
    "x_1x_2 + πx₂": x * y + pi * y,
    # What stands around a formula
    r"\begin{equation}\varphi_1(x_1, x_2) \equiv \cos x_1. \label{eq:1}\end{equation}": cos(x),
    "\\begin{align} u(x,0) &= 1 \\\\\n &\\quad + \\cos x \\end{align}": 1 + cos(x),
    r"f\colon x \mapsto x^2y": x**2 * y,
    "```python\n1/2 + cos(x)\n```": 0.5 + cos(x),
    "np.sin(x)^2 + 2x": sin(x) ** 2 + 2 * x,
}

PYTHON = {
    "math.remainder(x, 2*math.pi)": [math.remainder(value, 2 * pi) for value in x],
    "math.remainder(x, 2)": [math.remainder(value, 2) for value in x],
    "np.remainder(x, 2)": x % 2,
    "np.fmod(x, 2) + math.fmod(x, 1)": np.fmod(x, 2) + np.fmod(x, 1),
    "(2*np.cos(x)).astype(int)": trunc(2 * cos(x)),
    "(2x).astype(int)": trunc(2 * x),
    "np.floor(x).astype('bool')": floor(x) != 0,
    "int(2*math.sin(x))": trunc(2 * sin(x)),
    "np.full_like(x, 2.5, dtype=int) + x": 2 + x,
    "1/2*int(abs(x) < 1)": BOX / 2,
    "np.ones(x.shape) + np.zeros(len(x))": 1 + 0 * x,
    "np.clip(x, a_min=0, a_max=None)": maximum(x, 0),
    "np.clip(x, max=1)": minimum(x, 1),
    "np.cos(x).clip(0)": maximum(cos(x), 0),
    "np.round(x/3, decimals=1)": np.round(x / 3, 1),
    "math.log(4 + x, 3)": log(4 + x) / log(3),
    "np.arctan2(y, x)": arctan2(y, x),
    "np.sinc(x) + sympy.sinc(x)": np.sinc(x) + sin(x) / x,
    "1 + (1//2)*np.cos(2*x)": 1 + 0 * x,
    "-x % 2 + -np.pi**2": (-x) % 2 - pi**2,
    "lambda x: x > 0 and 2 or x": where(x > 0, 2, x),
    "(np.abs(x) < 1) ^ (x > 0)": (abs(x) < 1) ^ (x > 0),
    "(np.abs(x) < 1) + (x > 2)": (abs(x) < 1) | (x > 2),
    "(np.abs(x) < 1).astype(int) + (x > 0)": BOX + (x > 0),
    "np.select([x < 0, x < 1], [1, 2], default=3)": np.select([x < 0, x < 1], [1, 2], 3),
    "np.piecewise(x, [x < 1, x < 0], [1, lambda x: -x])": np.piecewise(
        x, [x < 1, x < 0], [1, lambda x: -x]
    ),
    "Piecewise((1, Abs(x) < 1), (Rational(1, 2), True))": (1 + BOX) / 2,
    "np.exp(-np.linalg.norm(x)**2)": exp(-(x**2) - y**2),
    "np.cos(x[..., 1]) + x[0]": cos(y) + x,
    "def f(x: float, y: float) -> float:\n    return (1\n + math.tau*x)": 1 + 2 * pi * x,
    "Math.sin(x) % 0.5": np.fmod(sin(x), 0.5),
}

MATLAB = {
    "abs(x).^2.^3": x**6,
    "@(x) 2^3^2 + x": 64 + x,
    "-x.^2 + 2.^-x": -(x**2) + 2**-x,
    "@(x,y) rem(x, 2) + mod(y, 2)": np.fmod(x, 2) + y % 2,
    "@(x) round(2.5) + sinc(x)": 3 + np.sinc(x),
    "@(x) x(1).*x(2)": x * y,
    "(x < -1 | x > 1).*x": (1 - BOX) * x,
    "(-1<x<1).*x": BOX * x,
    "@(x) ~x + 1": 1 + 0 * x,
    "ones(size(x)) + ...\n double(x ~= 0);": 2 + 0 * x,
    "nthroot(x, 3).^2; % a cusp": np.cbrt(x) ** 2,
}

JULIA = {
    "2 .+ cos.(x)": 2 + cos(x),
    "@. 1 + (1//2)*cos(2x)": 1 + cos(2 * x) / 2,
    "f(x) = exp.(-2x^2)": exp(-2 * x**2),
    "x -> 1/2x .+ 2^2x": 1 / (2 * x) + 4**x,
    "x -> x % 2 + 1//2": np.fmod(x, 2) + 0.5,
    "@. 2^3^2 + x % 2": 512 + np.fmod(x, 2),
    "log.(2, 4 .+ x) + atan(y, x)": np.log2(4 + x) + arctan2(y, x),
    "-1 < x < 1 ? 1 : x > 0 ? 2 : 3": where(BOX, 1, where(x > 0, 2, 3)),
    "x < -1 || x > 1": 1 - BOX,
    "ifelse.((x .> -1) .& (x .< 1), 1.0f0, 0)": BOX,
    "cospi(x[1]) * abs2(x[2])": cos(pi * x) * y**2,
    "@. round(2.5) + 2π*x + 1e-1x": 2 + 2 * pi * x + x / 10,
}

FORTRAN = {
    "2.0d0 + cos(x)": 2 + cos(x),
    "RHO = 1.D0 + 5.D-1*DCOS(X)": 1 + cos(x) / 2,
    "1.0_dp/2*x**2 + 4/2 ! a well": x**2 / 2 + 2,
    "mod(x, 2d0) + modulo(y, 2d0)": np.fmod(x, 2) + y % 2,
    "sign(2d0, x) + nint(2.5d0)": 2 * np.sign(x) + 3,
    "merge(1d0, 0d0, x.gt.-1.and.x.lt.1)": BOX,
    "real(int(x), dp)/2_8": trunc(x) / 2,
    "2d0**3**2 - x(2)**-2": 512 - y**-2,
    "1d0 + &\n  & dmax1(x, 0d0)": 1 + maximum(x, 0),
}

MATHEMATICA = {
    "Log[2, 3 + Cos[x]]": np.log2(3 + cos(x)),
    "ArcTan[x, y]": arctan2(y, x),
    "f[x_] := 1/2 Sin[x]^2 x": sin(x) ** 2 * x / 2,
    "E^2x Cos[2 Pi x]": exp(2) * x * cos(2 * pi * x),
    "Sinc[x] + Round[2.5]": sin(x) / x + 2,
    "Mod[x, 2, -1] + FractionalPart[x]": (x + 1) % 2 - 1 + np.fmod(x, 1),
    "Piecewise[{{1, -1 < x < 1}}]": BOX,
    "Which[x < 0, 1, True, 2] + If[x > 1 && y > 0, 1, 0]": 1 + (x > 0) + (x > 1) * (y > 0),
    "Boole[Abs[x] < 1] UnitStep[x]": BOX * (x > 0),
    "D[Sin[x], {x, 2}] (* a comment *)": -sin(x),
    r"1.5*^-3 Cos[\[Pi] #] &": 1.5e-3 * cos(pi * x),
    "Clip[x] + Clip[x, {0, 2}] + Max[{x, y}]": x.clip(-1, 1) + x.clip(0, 2) + maximum(x, y),
}

# Each text, and what its message must name.
REFUSED = {
    r"\cos{2}x": ("cos(2*x)", "cos(2)*x"),
    r"\cos{\pi}(x+1)": ("cos(pi*(x + 1))", "cos(pi)*(x + 1)"),
    r"\chi_{\{|x|<1\}}(2x)": ("factor", "argument"),
    r"\cos x % 2": ("remainder", "comment"),
    "int(x)/2": ("Fortran",),
    "x[1]*x[2]": ("counts from 0",),
    "cos(x) x > 0": ("condition after the formula",),
    r"\chi_{[0,1]^2}": ("not one interval",),
    "heaviside(1, x)": ("value at 0",),
    r"\sin{x}^2": ("sin(x^2)", "sin(x)^2"),
    r"\chi_{[0,1]}\,(2x)": ("factor", "argument"),
    r"\frac{d}{dx} x^2\,e^{-x}": ("diff(x^2*e^(-x), x)", "diff(x^2, x)*e^(-x)"),
    "1 + 5 × 10−2 cos x": ("10^(-…)", "spaces around the minus"),
    "x/3!": ("factorial",),
    r"\cos^24(x)": ("^{24}", "^{2} 4"),
    r"\sin x\,y": ("sin(x*y)", "sin(x)*y"),
    r"\sin x |x|": ("sin(x*abs(x))", "sin(x)*abs(x)"),
    r"\sin x x^2": ("sin(x*x^2)", "sin(x)*x^2"),
    r"e^{-\ln 2\,x^2}": ("log(2*x^2)", "log(2)*x^2"),
    r"\cos \pi\sqrt{|x|}": ("cos(pi*sqrt(abs(x)))", "cos(pi)*sqrt(abs(x))"),
    r"\frac{d}{dx} x\sin x": ("diff(x*sin(x), x)", "diff(x, x)*sin(x)"),
    r"\frac{d}{dx}\sin x\cos x": ("diff(sin(x)*cos(x), x)", "diff(sin(x), x)*cos(x)"),
    r"\rho_0^{(2)}": ("derivative", "power"),
    r"1 + |x| \wedge 2": ("min(a + b, c)", "a + min(b, c)"),
    "(cos x)^- + 1": ("max(-f, 0)", "min(f, 0)"),
    "(cos x)^+ x": ("positive part", "exponent"),
    r"x + 1 \bmod 2": ("mod(x + 1, 2)", "x + mod(1, 2)"),
    r"-x \bmod 2": ("mod(-x, 2)", "-mod(x, 2)"),
    r"1 + \{x\}": ("frac(x) or x",),
    "1 + [x]": ("floor(x) or x",),
    "2 + cos(2*x(0))": ("coordinate", "x*0"),
    "cos(x(1))": ("coordinate", "x*1"),
    "step(1, abs(x))": ("abs(x) >= 1", "heaviside(1, abs(x))"),
    "1 + (1//2)*cos(2x)": ("Python", "Julia"),
    "x*1//2": ("Python", "Julia"),
    "log(4 + x, 2)": ("Python", "Julia"),
    "remainder(x, 2)": ("NumPy", "math"),
    "sinc(x)": ("sin(πx)/(πx)", "sin(x)/x"),
    "arccot(x)": ("arctan(1/x)", "pi/2 - arctan(x)"),
    "(x > 0)^(x > 1)": ("!=", "^"),
    "(np.abs(x) < 1) + (np.abs(x) < 2)": ("NumPy", " or "),
    "abs(x).^y.^x": ("(abs(x)^y)^x in MATLAB", "abs(x)^(y^x) in Julia"),
    "x.^2 % 2": ("MATLAB", "mod(x^2, 2)"),
    "d/dx x*sin(x)": ("diff(x*g, x)", "diff(x, x)*g"),
    "@(x) 2^-x^2": ("MATLAB",),
    "@(x) square(x)": ("square wave",),
    "cos.(x^2y)": ("x^(2*y)", "x^2*y"),
    "1d0 + 1/2*cos(x)": ("trunc(1/2) in Fortran", "1/2 in mathematics"),
    "2**(-1)*dcos(x)": ("Fortran",),
    "x**(-2)**0.5d0": ("negative number",),
    "2d0**-x*3": ("a**(-b)*c", "a**(-b*c)"),
    "=LOG(4+X)": ("log10(4 + x)", "log(4 + x)"),
    # Nothing is dropped.
    "np.sin(x, where=x > 0)": ("keyword argument 'where'",),
    "np.max(x, 0)": ("np.maximum",),
    "np.maximum(x, 0, y)": ("argument 3",),
    "np.log(x, 2)": ("argument 2",),
    "x.astype(np.uint8)": ("uint8",),
    "np.exp(1j*x)": ("real",),
    "np.cos(x).mean()": ("attribute",),
    "lambda y, x: x": ("x, y and z, in that order",),
    "@(t) 1": ("parameters",),
    "f(y, x) = x": ("left-hand side",),
    "f(2x) = cos(x)": ("left-hand side",),
    "f(0) = 1": ("left-hand side",),
    "log(u) = cos(x)": ("left-hand side",),
    r"\ln\rho = \cos x": ("unknown name",),
    "cosx = 0": ("left-hand side",),
    "y = x + y": ("left-hand side",),
    "f'(x) = cos(x)": ("unknown name",),
    "a = 2; cos(x)": ("';'",),
    "parameter (pi = 3.0d0)\npi*x": ("parameter",),
    r"\cos x, \quad x \in [0, 1]": ("condition after the formula",),
    r"1 + \cos x \quad (x > 0)": ("wide space",),
    r"\cos x \; |x| < 1": ("condition after the formula",),
    r"\cos x \text{ for } x > 0": ("condition after the formula",),
    "2 + cos(x)   (3.1)": ("numbers the equation",),
    r"\hat{x} + 1": (r"unknown name '\hat'",),
    r"\Pi(x)": (r"unknown name '\Pi'",),
    r"1 \pm x": ("choose + or -",),
    "(x > 0) and cos(x)": ("needs conditions",),
    "x < 1 | x > 2 | y > 0": ("encloses a condition",),
    r"\mathbf{x}^2": ("vector",),
    r"\|x - 1\|": ("vector",),
    "Sin[x]\nCos[x]": ("line break",),
}

NOTATIONS = {
    "Python": PYTHON,
    "MATLAB": MATLAB,
    "Julia": JULIA,
    "Fortran": FORTRAN,
    "Mathematica": MATHEMATICA,
}
READ = {
    text: values for cases in (MATHEMATICS, *NOTATIONS.values()) for text, values in cases.items()
}


def read(text):
    return parse(text, 2, rho0="2 + cos(x)")


@pytest.mark.parametrize("text", READ)
def test_values(text):
    formula = read(text)
    np.testing.assert_allclose(formula(x, y), 1.0 * np.array(READ[text]), rtol=1e-12)
    for shown in (formula.understood, formula.latex):
        np.testing.assert_allclose(read(shown)(x, y), formula(x, y), rtol=1e-12, err_msg=shown)


@pytest.mark.parametrize("text", REFUSED)
def test_messages(text):
    with pytest.raises(InputError) as caught:
        read(text)
    for words in REFUSED[text]:
        assert words in caught.value.problem


@pytest.mark.parametrize(
    ("text", "notation"),
    [
        *[(text, "typed mathematics") for text in ("1/2 + cos(x)", "2^3^2", "x**2", "2.*x^2^3")],
        (r"\cos x", "LaTeX"),
        *[(next(iter(cases)), notation) for notation, cases in NOTATIONS.items()],
    ],
)
def test_a_language_is_used_only_where_the_text_shows_it(text, notation):
    assert read(text).notation == notation


def test_the_ends_of_an_interval_follow_its_brackets():
    ends = np.array([0.0, 1.0])
    assert parse(r"\chi_{[0,1]}")(ends).tolist() == [1, 1]
    assert parse(r"\chi_{(0,1]}")(ends).tolist() == [0, 1]
    assert parse(r"\chi_{[0,1)}")(ends).tolist() == [1, 0]


def test_a_bump_is_zero_at_the_edge_of_its_support():
    edge = np.array([1, np.nextafter(1, 2), 1.0001])
    assert parse("exp(-1/(1-x^2))*heaviside(1-abs(x))")(edge).tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("e^{-|x|^2}", "sqrt(x^2 + y^2)"),
        ("np.abs(x - 1) < 1", "first coordinate alone"),
        ("|x| + x_2", "first coordinate alone"),
        ("@(x) -1 < x < 1", "MATLAB computes (-1 < x) < 1"),
        *[(text, "TeX does not show") for text in (r"\cos{x+1}", r"{1+\cos x}^2", r"2{1+\cos x}")],
        ("10−3 cos x", "10^(-…)"),
        ("2e −x", "e^(-…)"),
        ("=EXP(-X^2)", "(-x)^2"),
        ("1 + 10% cos(x)", "percentage"),
        ("u_{xx} = cos(x)", "name only"),
        ("1 + cos(x) (0 < x < 1)", "factor of the last term"),
        ("cos(x[1])", "counting from 0"),
        ("[x/2]^2", "floor(x/2)"),
        ("@(x) x % a ramp", "comment"),
        ("round(x.^2*2)", "single points"),
        ("np.cos(x).astype(np.float32)", "float32"),
        (r"\chi_{[-1,1]}(1-x^2)", "argument of the indicator"),
    ],
)
def test_warnings(text, words):
    (warning,) = read(text).warnings
    assert words in warning


@pytest.mark.parametrize(
    "text",
    [
        "|x| + |y|",
        "|x_1|",
        "|sin x|",
        "nint(x)",
        "x[0]*x[1]",
        "cos(x).^2",
        "10 − 3 cos x",
        r"\pi^{x+1}",
    ],
)
def test_clear_formulas_have_no_warning(text):
    assert not read(text).warnings


@pytest.mark.parametrize(
    "text", ["f" + " " * 1998 + "x", r"\frac{d}{" + "dx " * 600 + "!}", "f_" * 999, "?" * 2000]
)
def test_long_text_that_nearly_matches_a_pattern_is_refused(text):
    with pytest.raises(InputError):
        parse(text)


@pytest.mark.parametrize("mark", ["np.pi", "x.^2", "cos.(x)", "1d0", "Cos[x]", r"\pi"])
def test_the_limits_hold_in_every_notation(mark):
    assert parse(mark + "+x" * 990)(0.0) == parse(mark)(0.0)
    assert parse("(1+2*" * 49 + mark + ")" * 49).understood
    for text in ("(" * 900 + mark + ")" * 900, "-" * 1900 + mark):
        with pytest.raises(InputError, match="nested more than 50"):
            parse(text)
