"""The part of a definition that only names the function, such as "f(x) =" or "lambda x:".

It is the same in all notations but for its punctuation. A left-hand side that says more than
a name and the coordinates is refused.
"""

import math
import re
from dataclasses import replace

from dkengine.formulas import names
from dkengine.formulas.notations.characters import Source
from dkengine.formulas.tree import CONSTANTS, FormulaError
from dkengine.grid import AXES

# The quantifiers are possessive (*+), so that long text that does not match fails at once.
_SPACE = r"(?:\s|\\[,;:! ])*+"
_SYMBOL = r"\\?[^\W\d]\w*+\u0304?"
_ACCENT = r"\\(?:bar|overline|tilde|widetilde|math[a-z]+|operatorname|text)(?![a-z])"
_SUBSCRIPT = r"_?\{(?:[\w\s,]|\\[a-z]+\s*+\{\w+\}|\\[a-z]+\b)*+\}|_\\?\w+|(?<=_)\\[a-z]+"
_NAME = (
    rf"(?:{_ACCENT}\s*+)?(?:\{{\s*+(?P<braced>{_SYMBOL})\s*+\}}|(?P<name>{_SYMBOL}))"
    rf"(?:\s*+(?:{_SUBSCRIPT}))?(?:\s*+\^(?:0|\{{0\}}))?(?:\s+\d+)?"
)
_EQUALS = rf"{_SPACE}&?\s*+(?::?=(?![=>])|\.=|\\coloneqq\b|\\equiv\b)"
_ARGUMENTS = r"\{?(?:\\left)?[(\[](?P<arguments>[^()\[\]]*?)(?:\\right)?[)\]]\}?"

# f(x) =, u0 :=, f[x_] :=, \rho_0(x) \coloneqq
_EQUATION = re.compile(rf"\s*+(?:@\.\s*+)?{_NAME}{_SPACE}(?:{_ARGUMENTS})?{_EQUALS}")
# Each lists its parameters, which are the coordinates by position.
_ANONYMOUS = [
    re.compile(pattern)
    for pattern in (
        r"\s*+lambda\s([\w\s,]*):",
        r"\s*+def\s+\w+\(([\w\s,:.]*)\)(?:\s*+->\s*+[\w.]+)?\s*+:\s*+return\b",
        r"\s*+@\(([\w\s,]*)\)",
        rf"\s*+(?:{_SYMBOL}\s*+(?::|\\colon)\s*+)?(\w|\([\w\s,]*\))\s*+(?:->|=>|↦|\\mapsto\b)",
    )
]
# Names that are really expressions in the coordinates: x, x_2, xy, cosx
_EXPRESSION = re.compile(r"pi|x_?\d?|[xyz]{2,}|(?:(?:sin|cos|tan)h?|exp|log|ln)[xyz]")
# Names that may stand for a derivative or a logarithm: u_xx, u_t, dfdx, log_rho
_SUGGESTIVE = re.compile(r"_\{?(?:[xyz]+\b|t\}?\s*+=)|^\s*+(?:d\w+d[xyz]\b|log(?!is)|ln)")
_RETURN = re.compile(r"\s*+return\b")
_SPREADSHEET = re.compile(r"\s*+=(?!=)")
_PARAMETER = re.compile(r"(?i)\s*+parameter\s*+\(\s*+(\w+)\s*+=\s*+(\d+\.\d+)(?:d0)?\s*+\)")
_COORDINATES = {
    **{name: axis for axis, name in enumerate(AXES)},
    **{f"x{axis + 1}": axis for axis in range(3)},
}


def right_side(source: Source) -> tuple[Source, list[str]]:
    """The source with spaces in place of its left-hand side, and any warning about that side."""
    warnings = []
    while found := _PARAMETER.match(source.text):
        _check_constant(*found.groups())
        source = source.blanked(*found.span())
    if found := _EQUATION.match(source.text):
        _check_equation(found)
        if _SUGGESTIVE.search(found[0]):
            warnings.append(
                f"'{found[0].strip()[:40]}' is read as a name only, not as a derivative or a "
                "logarithm; the function is the right-hand side itself."
            )
        source = source.blanked(*found.span()).unquoted()
    elif found := _SPREADSHEET.match(source.text):
        source = replace(source.blanked(*found.span()), is_spreadsheet=not source.is_latex)
    return _function_body(source), warnings


def _function_body(source: Source) -> Source:
    for pattern in _ANONYMOUS:
        if found := pattern.match(source.text):
            _check_parameters(found[1])
            return source.blanked(*found.span())
    found = _RETURN.match(source.text)
    return source.blanked(*found.span()) if found else source


def _check_constant(name: str, digits: str) -> None:
    """A Fortran parameter statement may only give pi or e its usual value."""
    if not math.isclose(float(digits), CONSTANTS.get(name.lower(), math.nan), rel_tol=1e-14):
        raise FormulaError(f"formulas have no parameters; write the value of {name[:40]} in place")


def _check_parameters(listed: str) -> None:
    parameters = [item.partition(":")[0].strip("() \t\n").lower() for item in listed.split(",")]
    if parameters == ["r"] and names.is_value("r"):
        return
    if listed.strip() and parameters != [name for name in AXES if name in parameters]:
        raise FormulaError(
            f"the function's parameters are ({', '.join(parameters)[:40]}); "
            "name them x, y and z, in that order"
        )


def _check_equation(found: re.Match[str]) -> None:
    name = names.canonical((found["name"] or found["braced"]).lstrip("\\"))
    is_taken = _EXPRESSION.fullmatch(name) or (name in names.CALLABLE and found["arguments"])
    is_variable = name in AXES or (name == "r" and names.is_value(name))
    is_implicit = is_variable and re.search(rf"(?i)\b{name}\b", found.string[found.end() :])
    if is_taken or is_implicit or not _are_plain(found["arguments"]):
        left = " ".join(found[0].split())[:40]
        raise FormulaError(
            f"syntax error: the left-hand side '{left}' says more than the function's name; "
            "give only the function of x, y and z, or compare with =="
        )


def _are_plain(arguments: str | None) -> bool:
    """Whether the arguments are variables, with the coordinates in order and a time of 0."""
    if arguments is None:
        return True
    bare = re.sub(r"\\(?:mathbf|boldsymbol|vec|bm|[,;! ])|::\w+|[\s{}_\\]", "", arguments).lower()
    items = bare.split(",")
    variables = [item for item in items if item not in ("0", "t=0")]
    axes = [_COORDINATES[item] for item in variables if item in _COORDINATES]
    return (
        len(variables) >= max(1, len(items) - 1)
        and all(item in _COORDINATES or len(item) == item.isalpha() for item in variables)
        and axes == sorted(set(axes))
    )
