"""Random expressions, printed by SymPy in each notation and compared with SymPy's values.

    python tests/input/random_formulas.py [COUNT [SEED]]

prints, for each printer, the share that is read and the share that is misread.
"""

import math
import operator
import random
import sys
from collections import Counter
from functools import partial

import mpmath
import numpy as np
import sympy as sp
from sympy.printing.numpy import NumPyPrinter

from dkengine.errors import InputError
from dkengine.formulas import parse

COORDINATES = sp.symbols("x y z", real=True)
POINTS = 6

PRINTERS = {
    "LaTeX": sp.latex,
    "Python (str)": str,
    "Python (pycode)": sp.pycode,
    "Python (NumPy)": lambda expression: NumPyPrinter().doprint(expression),
    "Octave": sp.octave_code,
    "Julia": sp.julia_code,
    "Fortran (free form)": partial(sp.fcode, standard=2008, source_format="free"),
    "Fortran (fixed form)": partial(sp.fcode, standard=95),
    "Mathematica": sp.mathematica_code,
}

# Each is real for every real argument.
UNARY = [
    *(sp.sin, sp.cos, sp.tan, sp.atan, sp.sinh, sp.cosh, sp.tanh, sp.asinh, sp.exp, sp.erf),
    *(sp.erfc, sp.Abs, sp.sign, sp.floor, sp.ceiling, sp.Heaviside, sp.sec, sp.sech, sp.cot),
    lambda u: -u,
    lambda u: 1 / u,
    lambda u: sp.exp(-(u**2)),
    lambda u: sp.sqrt(1 + u**2),
    lambda u: sp.sqrt(sp.Abs(u)),
    lambda u: sp.log(2 + sp.cos(u)),
    lambda u: sp.asin(sp.sin(u) / 2),
    lambda u: sp.acos(sp.tanh(u) / 2),
]
BINARY = [
    *[lambda a, b: a + b, lambda a, b: a - b, lambda a, b: a * b, lambda a, b: a / b] * 3,
    *(sp.Min, sp.Max, sp.atan2),
    lambda a, b: (2 + sp.sin(a)) ** b,
    lambda a, b: 2**a * b,
    lambda a, b: sp.Mod(a, 2 + sp.cos(b)),
]
CONSTANTS = [
    *map(sp.Rational, (1, 2, 3, 7, 10, -1, -2, "1/2", "2/3", "-3/4")),
    *(sp.pi, sp.pi / 2, 2 * sp.pi, sp.E, sp.sqrt(2)),
    *map(sp.Float, (0.25, 1.7, -0.3, 2.5e-5)),
]


def random_condition(rng, symbols, depth):
    if depth > 0 and rng.random() < 0.3:
        parts = [random_condition(rng, symbols, depth - 1) for _ in range(2)]
        return rng.choice([sp.And, sp.Or, lambda a, b: ~(a & b)])(*parts)
    relation = rng.choice([sp.Lt, sp.Le, sp.Gt, sp.Ge])
    side = rng.choice([sp.Id, sp.Id, sp.Abs, sp.sin, lambda u: u**2])(rng.choice(symbols))
    return relation(side, rng.choice([*CONSTANTS, *symbols]))


def random_subtree(rng, symbols, depth):
    tree = random_tree(rng, symbols, rng.randrange(depth // 2, depth))
    if any(abs(number) > 1e4 for number in tree.atoms(sp.Number)):
        raise OverflowError  # SymPy would go on to compute 2**(10**12) exactly
    return tree


def random_tree(rng, symbols, depth):
    if depth == 0:
        return rng.choice(symbols if rng.random() < 0.7 else CONSTANTS)
    smaller = partial(random_subtree, rng, symbols, depth)
    (kind,) = rng.choices(["unary", "binary", "power", "root", "mod", "cases"], [6, 9, 2, 1, 1, 1])
    if kind == "unary":
        return rng.choice(UNARY)(smaller())
    if kind == "binary":
        return rng.choice(BINARY)(smaller(), smaller())
    if kind == "power":
        return smaller() ** rng.choice([2, 2, 3, 4, 12, -1, -2])
    if kind == "root":
        return sp.Abs(smaller()) ** sp.Rational(rng.choice([1, 1, 3, -1]), rng.choice([2, 3, 5]))
    if kind == "mod":
        return sp.Mod(smaller(), rng.choice([1, 2, sp.Rational(3, 2), sp.pi, 2 * sp.pi]))
    pieces = [(smaller(), random_condition(rng, symbols, 1)) for _ in range(rng.randint(1, 2))]
    return sp.Piecewise(*pieces, (smaller(), True))


def reference_values(expression, symbols, points):
    """SymPy's values. They are NaN where rounding to double precision changes them."""
    # lambdify would misprint Mod (see is_misprinted), and Fortran gets erfc as 1 - erf.
    plain = expression.replace(sp.Mod, sp.Function("modulo")).replace(sp.erfc, sp.Function("tail"))
    own = {"modulo": operator.mod, "tail": lambda u: 1 - mpmath.erf(u)}
    function = sp.lambdify(symbols, plain, [own, "mpmath"])
    in_floats = sp.lambdify(symbols, plain, [{**own, "tail": math.erfc}, "math"])
    for point in points.tolist():
        in_floats(*point)  # raises on a tower of powers, which mpmath would never finish
    values = []
    for bits in (200, 53, 48):
        with mpmath.workprec(bits):
            values.append([complex(function(*map(mpmath.mpf, point))) for point in points])
    exact, *rounded = np.array(values)
    is_stable = np.isclose(rounded, exact, rtol=1e-10, atol=1e-13).all(axis=0)
    return np.where(is_stable & (exact.imag == 0) & (abs(exact) < 1e30), exact.real, np.nan)


def examples(count, seed):
    """`count` triples of an expression, points as [point, axis], and SymPy's values there."""
    rng = random.Random(seed)
    while count:
        symbols = COORDINATES[: rng.randint(1, 3)]
        points = np.array([[rng.uniform(-3, 3) for _ in symbols] for _ in range(POINTS)])
        try:
            expression = random_tree(rng, symbols, rng.randint(2, 4))
            if not expression.free_symbols or expression.has(sp.re, sp.im, sp.arg, sp.I, sp.zoo):
                continue
            values = reference_values(expression, symbols, points)
        except (ArithmeticError, ValueError, TypeError, NotImplementedError):  # as for Max(1/0, x)
            continue
        if np.isfinite(values).all():
            count -= 1
            yield expression, points, values


def is_misprinted(printer, text, expression, points, values):
    """Whether SymPy left out brackets, so that the text is another function in its language."""
    if printer == "Python (pycode)" and "%" in text:  # -a*Mod(b, c) becomes -a*b % c
        scopes = [dict(zip("xyz", point, strict=False), math=math) for point in points.tolist()]
        return not np.allclose([eval(text, scope) for scope in scopes], values, 1e-8, 1e-11)
    return printer.startswith("Fortran") and any(  # tan(2)**4 becomes -2.18d0**4
        power.base.is_Function and power.base.is_number and power.base < 0
        for power in expression.atoms(sp.Pow)
    )


def outcome(printer, expression, points, values):
    """One of "read", "refused", "misread" and "unprintable", and the printed text."""
    try:
        text = PRINTERS[printer](expression)
    except (NotImplementedError, ValueError, TypeError):
        return "unprintable", ""
    if is_misprinted(printer, text, expression, points, values):
        return "unprintable", text
    try:
        formula = parse(text, points.shape[1])
    except InputError:
        return "refused", text
    is_right = np.allclose(formula(*points.T), values, rtol=1e-8, atol=1e-11)
    return "read" if is_right else "misread", text


def main(count=2000, seed=1):
    counts = {printer: Counter() for printer in PRINTERS}
    for example in examples(count, seed):
        for printer in PRINTERS:
            result, text = outcome(printer, *example)
            counts[printer][result] += 1
            if result in ("refused", "misread"):
                print(f"{result}: {printer}: {text!r}", file=sys.stderr)
    print("| printer | formulas | read | misread |\n| --- | --- | --- | --- |")
    for printer, seen in counts.items():
        total = seen.total() - seen["unprintable"]
        read, misread = (100 * seen[result] / total for result in ("read", "misread"))
        print(f"| {printer} | {total:,} | {read:.2f} % | {misread:.2f} % |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
