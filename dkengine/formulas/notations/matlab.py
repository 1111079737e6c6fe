"""MATLAB's and Octave's functions, and their rules beyond matlab.lark."""

from typing import Any, ClassVar

from lark import Token, v_args

from dkengine.formulas import names
from dkengine.formulas.ambiguity import agreed, quoted, same_function
from dkengine.formulas.notations.languages import Language, Operand, operation_of
from dkengine.formulas.notations.mathematics import read_mathematics
from dkengine.formulas.notations.scope import Scope
from dkengine.formulas.tree import ONE, ZERO, AmbiguityError, FormulaError, Node, node


def _square(_: Node) -> Node:
    raise AmbiguityError("square is ambiguous: write x^2, or sign(sin(x)) for MATLAB's square wave")


@v_args(inline=True)
class Matlab(Language):
    NAME = "MATLAB"
    # 2.*x is no mark, since the dot may belong to the number.
    MARKS = r"\.\^|(?:[^\d\s.]|\.\d+|\s)\.[*/]|@\(|~=|\.\.\.\s|\b(?:size|nthroot|double)\("
    ALIASES: ClassVar = {"double": "float"}
    CALLS: ClassVar = {
        ("round", 1): names.round_away,
        ("sinc", 1): names.normalised_sinc,
        ("square", 1): _square,
        ("nthroot", 2): names.real_root,
        ("logical", 1): names.nonzero,
        ("deg2rad", 1): names.radians,
        ("sind", 1): lambda u: node("sin", names.radians(u)),
        ("cosd", 1): lambda u: node("cos", names.radians(u)),
    }

    def start(self, formula: Operand, comment: Token | None = None) -> Operand:
        if comment and comment.startswith("%"):
            self._check_comment(formula.tree)
            self.scope.warnings.append(
                f"the text from the % at position {self.position(comment)} on is read as a "
                "MATLAB comment; for a remainder, write mod(a, b)."
            )
        return formula

    def _check_comment(self, uncommented: Node) -> None:
        """Refuses a comment that also makes sense as the divisor of a remainder."""
        try:
            whole = read_mathematics(self.source, Scope(self.scope.dimension))
        except FormulaError:
            return
        agreed("the %", {"MATLAB, where it begins a comment": uncommented, "mathematics": whole})

    def fill(self, token: Token) -> Operand:
        return Operand(ONE if token.startswith("ones") else ZERO)

    def call(self, token: Token, *arguments: Operand) -> Operand:
        name = self.canonical(token)
        if name == "x" and len(arguments) == 1:
            return Operand(self.scope.component(arguments[0].tree, first=1))
        if name in ("log", "arctan") and len(arguments) > 1:  # but Julia has these
            raise names.ArgumentCountError(f"{token} takes 1 argument in MATLAB")
        return super().call(token, *arguments)

    def comparison(self, *parts: Any) -> Operand:
        in_turn = parts[0].tree
        for operator, operand in zip(parts[1::2], parts[2::2], strict=True):
            in_turn = node(operation_of(operator), in_turn, operand.tree)
        chained = super().comparison(*parts)
        if not same_function(chained.tree, in_turn):  # few who write a < x < b mean MATLAB's value
            self.scope.warnings.append(
                f"a chain of comparisons is read as {quoted(chained.tree)}, though MATLAB computes "
                f"{quoted(in_turn)}; write the one that you mean."
            )
        return chained

    def truth(self, operand: Operand) -> Node:
        return names.nonzero(operand.tree)
