"""What MATLAB, Julia, Fortran and Mathematica share. Each has a grammar and a subclass."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

from lark import Token, UnexpectedInput, v_args
from lark.visitors import Transformer_NonRecursive

from dkengine.formulas import names
from dkengine.formulas.notations.characters import Source
from dkengine.formulas.notations.parsers import built, parser
from dkengine.formulas.notations.scope import Scope
from dkengine.formulas.tree import ONE, ZERO, FormulaError, Node, node, number

# The operators that the languages spell in their own ways, without the dots of .* or .and.
OPERATORS = {
    **dict.fromkeys(("&", "&&"), "and"),
    **dict.fromkeys(("|", "||"), "or"),
    **dict.fromkeys(("~=", "/=", "ne"), "!="),
    "**": "^",
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
    "eq": "==",
}
KEEP_INTEGERS = ("+", "-", "*", "/", "^", "abs", "min", "max", "mod", "rem")


class Operand(NamedTuple):
    """A tree, and whether the language gives it an integer type."""

    tree: Node
    is_integer: bool = False


def operation_of(token: Token) -> str:
    bare = token.strip(".").lower()
    return OPERATORS.get(bare, bare)


@v_args(inline=True)
class Language(Transformer_NonRecursive[Token, Operand]):
    """One method for each rule that the grammars have in common."""

    NAME: ClassVar[str]  # in lower case, also the name of the grammar file
    MARKS: ClassVar[str]
    ALIASES: ClassVar[Mapping[str, str]] = {}
    CALLS: ClassVar[names.Calls] = {}
    VALUES: ClassVar[Mapping[str, Node]] = {"true": ONE, "false": ZERO}

    def __init__(self, source: Source, scope: Scope) -> None:
        super().__init__(visit_tokens=False)
        self.source, self.scope = source, scope

    @classmethod
    def read(cls, source: Source, scope: Scope) -> Node:
        try:
            parsed = parser(cls.NAME.lower()).parse(source.text)
        except UnexpectedInput as error:
            token = getattr(error, "token", None)
            if token is not None and token.type == "$END":  # the other readers say what is missing
                raise FormulaError("syntax error: the formula ends too early", 0) from None
            index = error.pos_in_stream or 0
            position = source.position(index)
            raise FormulaError(
                f"syntax error: unexpected {str(token or source.text[index])[:40]!r} at position "
                f"{position} of what looks like {cls.NAME}; write one expression in one notation",
                position - 0.5,  # at the same place, typed mathematics gives the better advice
            ) from None
        return built(cls(source, scope), parsed).tree

    def position(self, token: Token) -> int:
        return self.source.position(token.start_pos or 0)

    def canonical(self, token: Token) -> str:
        return names.canonical(self.ALIASES.get(token.lower(), token))

    def start(self, formula: Operand) -> Operand:
        return formula

    def group(self, inside: Operand) -> Operand:
        """A plain operand, since brackets end what a subclass of Operand says of its form."""
        return Operand(*inside)

    def literal(self, token: Token) -> Operand:
        return Operand(number(float(token)), token.isdigit())

    def name(self, token: Token) -> Operand:
        name = self.canonical(token)
        if names.is_value(name):
            return Operand(self.scope.value(name))
        if name in self.VALUES:
            return Operand(self.VALUES[name])
        if names.is_function(name, self.CALLS):
            position = self.position(token)
            raise FormulaError(f"{token} at position {position} needs an argument", position - 1)
        raise names.unknown_name(token, self.position(token))

    def call(self, token: Token, *arguments: Operand) -> Operand:
        name, trees = self.canonical(token), [argument.tree for argument in arguments]
        if name == "rho0":
            return Operand(self.scope.rho0_at(trees))
        if name == "norm" and len(trees) == 1:
            return Operand(self.scope.norm(trees[0]))
        if names.is_value(name):
            position = self.position(token)
            raise FormulaError(
                f"{token} at position {position} is no function; write * for a product", position
            )
        if not names.is_function(name, self.CALLS):
            raise names.unknown_name(token, self.position(token))
        is_integer = name in KEEP_INTEGERS and all(a.is_integer for a in arguments)
        return Operand(names.call(name, trees, self.CALLS), is_integer)

    def signed(self, sign: Token, operand: Operand) -> Operand:
        if operation_of(sign) == "+":
            return operand
        return operand._replace(tree=node("negative", operand.tree))

    def binary(self, left: Operand, operator: Token, right: Operand) -> Operand:
        operation = operation_of(operator)
        is_integer = operation in KEEP_INTEGERS and left.is_integer and right.is_integer
        return Operand(node(operation, left.tree, right.tree), is_integer)

    def comparison(self, *parts: Any) -> Operand:
        operations = [operation_of(token) for token in parts[1::2]]
        return Operand(names.chained([operand.tree for operand in parts[::2]], operations))

    def connective(self, left: Operand, operator: Token, right: Operand) -> Operand:
        return Operand(node(operation_of(operator), self.truth(left), self.truth(right)))

    def negation(self, operand: Operand) -> Operand:
        return Operand(node("not", self.truth(operand)))

    def truth(self, operand: Operand) -> Node:
        """The operand of a logical operator."""
        if operand.tree not in (ZERO, ONE) and not names.is_condition(operand.tree):
            raise FormulaError(
                f"a logical operator in {self.NAME} needs conditions; "
                "put each comparison in brackets"
            )
        return names.nonzero(operand.tree)
