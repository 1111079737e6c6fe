"""Factors written side by side, as in 2x sin x, and the ways they can be ambiguous."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Flag, auto
from functools import partial, reduce
from itertools import pairwise

from dkengine.formulas.ambiguity import either, quoted
from dkengine.formulas.notations.scope import RHO0
from dkengine.formulas.tree import (
    VARIABLES,
    AmbiguityError,
    E,
    FormulaError,
    Node,
    in_order,
    node,
    too_deep,
)
from dkengine.validation import limits


class Form(Flag):
    """How a piece of a formula was written, where that bears on its neighbours."""

    OTHER = 0
    NUMBER = auto()
    NAME = auto()
    GROUP = auto()  # (1 + x)
    CALL = auto()  # sin(x)
    ROOT = auto()  # √(x), ⌊x⌋
    PRODUCT = auto()  # 2x
    POWER = auto()  # x^2
    SUM = auto()  # 1 + x
    LOGIC = auto()  # x > 0
    MIN_OR_MAX = auto()  # x ∧ 1
    MODULO = auto()  # x mod 2
    NEGATED = auto()  # -x
    SUFFIXED = auto()  # x_+
    NUMBER_FRACTION = auto()  # ½
    BRACED_SUM = auto()  # {1 + x}, whose braces TeX does not show
    INDICATOR = auto()  # 1_{x > 0}
    RUN_ON = auto()  # cos(x) x, whose last factor may begin a remark such as x > 0
    # The rest describe how a piece ends.
    OPEN_CALL = auto()  # sin x
    OPEN_CALL_ON_CONSTANT = auto()  # sin 2
    OPEN_DERIVATIVE = auto()  # d/dx (1 + x)
    OPEN_DERIVATIVE_OF_LETTER = auto()  # d/dx x
    NUMBER_POWER = auto()  # e^2
    NAME_POWER = auto()  # e^x
    FIRST_POWER = auto()  # x^1
    LAST_INTEGER = auto()  # x*1
    ENDINGS = (
        OPEN_CALL
        | OPEN_CALL_ON_CONSTANT
        | OPEN_DERIVATIVE
        | OPEN_DERIVATIVE_OF_LETTER
        | NUMBER_POWER
        | NAME_POWER
        | FIRST_POWER
        | LAST_INTEGER
    )


@dataclass(frozen=True)
class Piece:
    tree: Node
    form: Form = Form.OTHER
    after_gap: bool = False
    head: "Head | None" = None  # of a braced call, with its argument
    argument: Node | None = None


@dataclass(frozen=True)
class Head:
    """A function or derivative that has no argument yet, with the power in sin^2."""

    name: str
    position: int | None
    apply: Callable[[Sequence[Node]], Node]
    power: Node | None = None
    after_gap: bool = False
    is_subscripted: bool = False  # ∂_x, as against d/dx

    @property
    def is_root(self) -> bool:
        return self.name in ("√", "sqrt", "cbrt")

    @property
    def is_derivative(self) -> bool:
        return self.name == "the derivative"

    @property
    def subject(self) -> str:
        return f"the argument of {self.name} at position {self.position}"

    def of(self, *arguments: Node) -> Node:
        result = self.apply(arguments)
        return result if self.power is None else node("^", result, self.power)

    def needs_argument(self) -> FormulaError:
        example = "diff(2x, x)" if self.is_derivative else f"{self.name}(2x)"
        return FormulaError(
            f"{self.name} at position {self.position} needs an argument; "
            f"put the argument in brackets, as in {example}"
        )


def _times(*trees: Node) -> Node:
    return reduce(partial(node, "*"), trees)


def _check_braced_call(left: Piece, right: Piece) -> None:
    """Refuses \\cos{2}x, which TeX shows as cos 2x."""
    if not (left.head and left.argument) or _is_function_of_its_own(right):
        return
    if right.after_gap and (left.argument.axes or left.head.name in ("ln", "log")):
        return
    if _is_letter(right) or not (left.argument.axes or Form.OPEN_CALL in right.form):
        shown = left.head.of(_times(left.argument, right.tree))
        raise either(left.head.subject, shown, _times(left.tree, right.tree))


def _check_neighbours(left: Piece, right: Piece) -> None:
    _check_braced_call(left, right)
    if Form.NUMBER in right.form:
        raise FormulaError(
            f"an operator is missing before {right.tree.value:g}: "
            "write * for a product or ^ for a power"
        )
    if not right.after_gap and (
        Form.NUMBER_POWER in left.form or (Form.NAME_POWER in left.form and Form.NAME in right.form)
    ):
        raise FormulaError("a power such as e^2x is ambiguous: write e^(2x) or e^2 * x")
    if Form.NUMBER in left.form and Form.NUMBER_FRACTION in right.form:
        raise FormulaError("a number before a fraction is ambiguous: put + or * between them")
    if Form.GROUP in right.form:
        looks_like_argument = is_scaled_coordinate if right.after_gap else _is_shifted_x
        if Form.INDICATOR in left.form and looks_like_argument(right.tree):
            raise AmbiguityError(
                f"({quoted(right.tree)}) after an indicator is ambiguous: write either * before "
                "it for a factor, or the condition in terms of it for an argument"
            )
        _check_bracket_after(
            left, right.tree.arguments[0] if Form.POWER in right.form else right.tree
        )


def is_scaled_coordinate(tree: Node) -> bool:
    """Whether the tree is one coordinate times constants, as 2x/π is."""
    varying = [part.operation for part in in_order(tree) if part.axes]
    others = [operation for operation in varying if operation not in ("*", "/", "negative")]
    return len(others) == 1 and others[0] in VARIABLES


def _is_shifted_x(tree: Node) -> bool:
    """Whether the tree looks like an argument, as 2x and x - 1 do."""
    is_shift = tree.operation in ("+", "-") and not tree.arguments[1].axes
    return is_scaled_coordinate(tree.arguments[0] if is_shift else tree)


def _check_bracket_after(left: Piece, inside: Node) -> None:
    """Refuses a bracket that may be an argument or an index rather than a factor."""
    if left.tree is RHO0 and Form.NAME in left.form:
        raise FormulaError("rho0 takes no argument but x; for a product, write rho0*(…)")
    if left.tree.operation in VARIABLES and Form.NAME in left.form and inside.operation == "number":
        name, index = quoted(left.tree), quoted(inside)
        raise FormulaError(
            f"{name}({index}) is ambiguous: write either x, y or z for a coordinate, "
            f"or {name}*{index} for a product"
        )
    if left.tree.axes and inside.operation in VARIABLES:
        raise FormulaError("(x) after an expression is ambiguous: leave it out, or write * before")


def check_operator(left: Piece, operator: str, position: int | None, right: Piece) -> None:
    """Refuses a *, /, % or mod whose operands different readers would delimit differently."""
    if Form.MODULO in left.form and operator != "mod":
        example = "x mod 2*y, write either mod(x, 2*y) or mod(x, 2)*y"
    elif operator == "mod":
        if Form.NEGATED not in left.form:
            return
        example = "-x mod 2, write either mod(-x, 2) or -mod(x, 2)"
    elif operator != "*" and Form.PRODUCT in right.form:
        example = "1/2x, write either 1/(2x) or (1/2)x"
    elif operator == "/" and Form.OPEN_CALL in left.form and Form.OPEN_CALL not in right.form:
        example = "sin x/2, write either sin(x/2) or sin(x)/2"
    elif operator == "/" and Form.OPEN_DERIVATIVE in left.form and right.tree.axes:
        example = "d/dx f/g, write either diff(f/g, x) or diff(f, x)/g"
    elif operator == "*" and Form.OPEN_DERIVATIVE_OF_LETTER in left.form and right.tree.axes:
        example = "d/dx x*g, write either diff(x*g, x) or diff(x, x)*g"
    elif operator == "*" and Form.OPEN_CALL_ON_CONSTANT in left.form:
        example = "sin 2*x, write either sin(2*x) or sin(2)*x"
    elif operator == "/" and Form.FIRST_POWER in left.form:
        example = "x^1/2, write either x^(1/2) or x/2"
    else:
        return
    raise FormulaError(f"the '{operator}' at position {position} is ambiguous: as with {example}")


def _product(factors: Sequence[Piece]) -> Node:
    for left, right in pairwise(factors):
        _check_neighbours(left, right)
    return _times(*(factor.tree for factor in factors))


def _is_function_of_its_own(piece: Piece) -> bool:
    """Whether the piece is sin(x), e^x or rho0, before which an argument without brackets ends."""
    base = piece.tree.arguments[0] if Form.POWER in piece.form else piece.tree
    is_exponential = base is E and bool(piece.tree.axes)
    return Form.CALL in piece.form or (Form.NAME in piece.form and (is_exponential or base is RHO0))


def _belongs_to_argument(head: Head, argument: list[Piece], piece: Piece) -> bool | None:
    """Whether the next factor is still in an argument without brackets; None if readers differ."""
    axes = frozenset().union(*(factor.tree.axes for factor in argument))
    is_closed = head.is_root or any(map(_is_closed, argument))
    if head.is_derivative:
        if axes and _derivative_ends(head, argument, piece.after_gap):
            return False
        if not axes or (_is_letter(piece) and not piece.after_gap and not is_closed):
            return True  # d/dx 3e^x, d/dx x^2 y
        return None if piece.tree.axes else False
    if not axes:
        return _belongs_after_constant(head, piece, is_closed)
    if _is_function_of_its_own(piece):
        return False  # cos x e^x
    if piece.after_gap:
        return None if _is_letter(piece) else False  # sin x\,y, but sin x\,(1 + x)
    is_new_letter = _is_letter(piece) and not piece.tree.axes & axes
    return True if is_new_letter and not is_closed else None  # sin xy, but sin x x^2


def _derivative_ends(head: Head, argument: list[Piece], before_gap: bool) -> bool:
    """Whether every reader ends the derivative before the next factor, as in ∂_x ρ₀ cos x."""
    first, *others = argument
    if first.tree is RHO0 and not others:
        return True
    is_bracketed = Form.GROUP in first.form and not others
    if head.is_subscripted:
        return is_bracketed or before_gap
    return is_bracketed and before_gap


def _belongs_after_constant(head: Head, piece: Piece, is_closed: bool) -> bool | None:
    is_root = Form.ROOT in piece.form
    if head.is_root:
        return False if Form.CALL in piece.form or piece.after_gap else None  # √2 cos x, but √2x
    if Form.CALL in piece.form and not is_root:
        return False  # ln 2 cos x
    if piece.after_gap and head.name in ("ln", "log"):
        return None  # ln 2\,x
    return None if is_closed or is_root or Form.GROUP in piece.form else True  # sin 2πx


def _is_closed(piece: Piece) -> bool:
    """Whether the piece may be a whole argument, as (1 + x) and cos(x) may, but not √2."""
    is_constant_root = Form.ROOT in piece.form and not piece.tree.axes
    return bool(piece.form & (Form.GROUP | Form.CALL | Form.OPEN_CALL)) and not is_constant_root


def _is_letter(piece: Piece) -> bool:
    """Whether the piece is a coordinate or a constant, or a power of one."""
    return bool(piece.form & (Form.NAME | Form.NUMBER)) and not _is_function_of_its_own(piece)


def _open_call(head: Head, rest: deque[Piece | Head], depth: int = 1) -> Piece:
    """The call of `head` on the factors that belong to it, which it takes off `rest`."""
    if depth > limits.FORMULA_DEPTH:
        raise too_deep()
    if not rest:
        raise head.needs_argument()
    argument = [_next_factor(rest, depth)]
    while rest:
        following = rest[0]
        if isinstance(following, Head):
            if not _may_take_function(head, argument, following):
                break
            following = _next_factor(rest, depth)
            following = replace(following, form=following.form | Form.CALL | Form.ROOT)
            rest.appendleft(following)
        belongs = _belongs_to_argument(head, argument, following)
        if belongs is None:
            inside = _product(argument)
            outside = _times(head.of(inside), following.tree)
            raise either(head.subject, head.of(_times(inside, following.tree)), outside)
        if not belongs:
            break
        argument.append(following)
        rest.popleft()
    return _finished_call(head, argument)


def _finished_call(head: Head, argument: list[Piece]) -> Piece:
    tree = head.of(_product(argument))
    if head.is_derivative:
        ending = argument[-1].form & Form.ENDINGS & ~Form.LAST_INTEGER
        if _derivative_ends(head, argument, before_gap=False):
            return Piece(tree, ending, head.after_gap)
        if _is_letter(argument[-1]) or not tree.axes:
            ending |= Form.OPEN_DERIVATIVE_OF_LETTER
        return Piece(tree, Form.OPEN_DERIVATIVE | ending, head.after_gap)
    if not tree.axes and head.is_root:  # √3/2
        return Piece(tree, Form.OTHER, head.after_gap)
    form = Form.OPEN_CALL if tree.axes else Form.OPEN_CALL | Form.OPEN_CALL_ON_CONSTANT
    return Piece(tree, form, head.after_gap)


def _may_take_function(head: Head, argument: list[Piece], following: Head) -> bool:
    """An argument ends at the next function, but for d/dx x sin x and for sin 2√x."""
    if head.is_derivative:
        return not following.is_derivative
    return following.is_root and not head.is_root and not any(a.tree.axes for a in argument)


def _next_factor(rest: deque[Piece | Head], depth: int = 0) -> Piece:
    item = rest.popleft()
    return _open_call(item, rest, depth + 1) if isinstance(item, Head) else item


def side_by_side(items: Sequence[Piece | Head]) -> Piece:
    """The product of the items, each function applied to what follows it."""
    rest, factors = deque(items), []
    while rest:
        factors.append(_next_factor(rest))
    if len(factors) == 1:
        return factors[0]
    form = Form.PRODUCT | (factors[-1].form & Form.ENDINGS)
    *others, last = factors
    is_bare = not last.form & (Form.CALL | Form.GROUP | Form.OPEN_CALL)
    if is_bare and any(last.tree.axes & factor.tree.axes for factor in others):
        form |= Form.RUN_ON
    return Piece(_product(factors), form)


def power(base: Piece, exponent: Piece) -> Piece:
    tree = node("^", base.tree, exponent.tree)
    if base.head and base.argument:
        raise either(base.head.subject, base.head.of(node("^", base.argument, exponent.tree)), tree)
    form = Form.POWER | base.form & (Form.CALL | Form.ROOT | Form.GROUP | Form.NAME)
    if Form.NUMBER in exponent.form and exponent.tree.value == 1:
        form |= Form.FIRST_POWER
    if not base.tree.axes and base.tree.value not in ("pi", 10):
        form |= Form.NUMBER_POWER if Form.NUMBER in exponent.form else Form.OTHER
        form |= Form.NAME_POWER if Form.NAME in exponent.form else Form.OTHER
    return Piece(tree, form)
