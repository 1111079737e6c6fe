"""Splits typed mathematics and LaTeX into words. A TeX command takes its arguments as in TeX."""

import re
from functools import cache

from dkengine.formulas import names
from dkengine.formulas.notations import python_names
from dkengine.formulas.notations.characters import Source
from dkengine.formulas.notations.symbols import OPERAND_ENDS, SYMBOLS, Word
from dkengine.formulas.tree import AmbiguityError, FormulaError

_END_OF_COMMAND = r"(?![a-zA-Z])"
_RHO = r"(?:\\(?:var)?rho|rho|ρ)"
_D = r"(?:\\partial|∂|\\(?:mathrm|text|operatorname)\s*+\{\s*+d\s*+\}|\{\\rm\s+d\}|d)"
_ORDER = r"(?:\s*+\^\s*+(?:\{\s*+[1-8]\s*+\}|[1-8]))?"
_AXIS = r"(?:x_[123]|x_\{[123]\}|[xyz])"
_DIFFERENTIAL = rf"\s*+{_D}\s*+({_AXIS})({_ORDER})(?:\s|\\,)*+"
_BAR = r"\||\\\||‖|\\[lr]?[vV]ert"
# What may follow ^+ or x^23 without being a factor.
_NO_OPERAND = (
    r"(?=\s*+(?:$|[-+*/^)\]},;&<>=]|\|(?![\w\\(])|\.(?!\d)"
    r"|\\(?:right|cdot|times|end|wedge|vee|[,;: \\}]|[bB]igg?r)))"
)
_BRACKET = re.compile(r"\}?\s*(?:\\left|\\[bB]ig|[({[])")
_END_OF_LINE = re.compile(r"(?:\s|\\[,;]|#.*)*+(?:$|\\end|\\\\)")

# The kinds of word. At each place the first that matches is read by the method of its name.
_WORDS = {
    "skip": rf"\s+|#.*|\\!|\\(?:left|right)\s*+\.|\\(?:rm|it|limits|nolimits){_END_OF_COMMAND}",
    "euclidean": r"(?:(?<=\\\|)|(?<=‖)|(?<=Vert))_(?:2|\{2\})",
    "cases": r"\\begin\{d?cases\*?\}"
    r"|\\left\s*+(?:\\\{|\\lbrace)\s*+\\begin\{(?:array\}\s*+\{[lcr ]+|matrix)\}",
    "end": r"\\end\{(?:d?cases\*?|array|matrix)\}",
    "row": r"\\\\(?:\[[\d.]+(?:pt|ex|em|mm)\])?",
    "gap": rf"\\[,;:>\s]|\\(?:q?quad|thinspace|enspace){_END_OF_COMMAND}|\\hspace\{{[^{{}}]*\}}",
    "sized_bar": rf"\\(?:m?left|m?right|[bB]igg?[lr])\s*+(?:{_BAR})",
    "size": rf"\\(?:m?left|m?right|[bB]igg?[lr]?){_END_OF_COMMAND}",
    "indicator": r"(?:\\math(?:bbm?|bf|ds)\s*+(?:\{\s*+[1I]\s*+\}|1)|\\(?:bm|boldsymbol)\{1\}|𝟙"
    rf"|\\chi{_END_OF_COMMAND}|indicator(?![a-zA-Z])|[1I](?=_\s*+[{{[(]))\s*+_?",
    "number": r"(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?",
    "rho0": rf"(?i:(?:\\(?:bar|overline)\s*+(?:\{{\s*+{_RHO}\s*+\}}|{_RHO})|{_RHO}\u0304?)"
    r"\s*+(?:_\s*+\{\s*+0\s*+\}|_?0)(?!\d|\.\d))",
    "pi": r"(?i:pi)\(\)",  # as in a spreadsheet
    "component": r"[xX]_(?:\{\s*+[123]\s*+\}|[123])|[xX]\[[012]\]",
    "position": r"\\(?:mathbf|boldsymbol|bm|vec)\s*+(?:\{\s*+x\s*+\}|x)",
    "partial_call": r"partial_[xyz](?=\()",
    "derivative": rf"(?:\\partial|∂|partial(?=_)){_ORDER}\s*+"
    rf"(?:_\s*+\{{(?:\s*+{_AXIS})+\s*+\}}|(?:_\s*+{_AXIS})+|{_AXIS}){_ORDER}"
    rf"|{_D}\s*+/\s*+{_D}\s*+{_AXIS}(?![a-z])",
    "log_base": r"\\?log_",
    "atan2": r"\\operatorname\{atan\}_\{2\}",
    "step": r"(?:\\theta|θ)(?=\s*+(?:\\left\s*+)?\()",
    "fraction": rf"\\(?:[dtcs]?frac|nicefrac){_END_OF_COMMAND}",
    "root": rf"\\sqrt{_END_OF_COMMAND}",
    "font": r"\\(?:math(?:rm|it|sf|op)|operatorname\*?|text(?:rm|it|normal)?|mbox)"
    + _END_OF_COMMAND,
    "cast": r"\.astype\(\s*+[\w.'\"]+\s*+\)",
    "part": r"[_^]\s*+\{\s*+[-+]\s*+\}|_\s*+[-+]|(?<=[)\]])\^\+(?=\s*+\\)"
    rf"|\^\s*+[-+]{_NO_OPERAND}",
    "power": r"\.?\^|\*\*",
    "qualified": rf"(?:{python_names.PREFIX})\.[A-Za-z]\w*",
    "command": r"\\[a-zA-Z]+",
    "word": r"(?:_+(?=[a-z]{2}))?[^\W\d_][^\W_]*(?:_[a-z]{2,}_*)*",
    "symbol": r"\\[{}|]|\.[-+*/]|//|&&|[<>=!]=|\S",
}
# Names that may be run together, as in "sinx" or "2pix". The longest is tried first.
_JOINABLE = "sinh|cosh|tanh|sqrt|rho0|ρ0|rho$|ρ$|sin|cos|tan|exp|log|ln|pi|π|x|y|z"
# Text that the grammar would misread, or explain badly. {} is the position.
_PITFALLS = {
    r"<\w+[^<>]*>.*</": "syntax error: unexpected '<' at position {}; type plain text, not HTML",
    r"(?<![a-zA-Z])e-\s*+[^\d\s.]": "'e-' at position {} is ambiguous: write e^(-…) for a power, "
    "or put a space before the minus",
    r"(?<=[yz)\]])\[-?\d+\]|(?<=x)\[(?![012]\])-?\d+\]": "formulas have no indexing "
    "(the '[' at position {})",
    r"(?<=\d)\s*+x\s*+10\^": "the x after position {} is ambiguous: write * for a product",
    r"(?<=[\w).,])[^\S\n]{2,}\(\d+(?:\.\d+)*\)\s*+$": "the number in brackets after position {} is "
    "ambiguous: remove it if it numbers the equation, or write * before it",
    r"(?<![\\a-zA-Z])frac\s*+[{\d]": "frac at position {} lacks its backslash; write \\frac",
}
_LINE_BREAK = r"(?<=[\w)\]])[^\S\n]*\n\s*+(?!(?:and|or|if|else)\b)[\w(]"
_STRAYS = {
    "?": "write a choice as where(condition, a, b)",
    "!": "write a factorial as a number, and leave out a comment",
    ":": "write x, y and z without an index, and a choice as where(condition, a, b)",
    ";": "separate arguments with commas, and write decimals with a point",
    "_": "the subscripts that are read are those of x_1, rho_0, log_2 and (…)_+",
    "°": "angles are in radians; multiply by pi/180",
    "\ufffd": "the text was saved in an old encoding; save it as UTF-8",
    **dict.fromkeys("'′∇∂", "write a derivative as diff(f, x)"),
}


@cache
def _pattern() -> re.Pattern[str]:
    return re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _WORDS.items()))


def scan(source: Source) -> list[Word]:
    """The words of the source, whose brackets are not matched yet."""
    text = re.sub("#.*", lambda comment: " " * len(comment[0]), source.text)
    for pattern, problem in _PITFALLS.items():
        if found := re.search(pattern, text):
            position = source.position(found.start())
            raise FormulaError(problem.replace("{}", str(position)))
    if not source.is_latex and (found := re.search(_LINE_BREAK, text)):
        raise FormulaError(
            f"the line break at position {source.position(found.start())} is ambiguous: "
            "put an operator there, such as + or /"
        )
    scanner = _Scanner(source)
    scanner.read(0, len(source.text))
    return scanner.words


def _axes(subscript: str) -> str:
    """The coordinates in a text such as "x x_2", as "xy"."""
    found = re.findall(r"x_\{?([123])|([xyz])", subscript)
    return "".join(letter or "xyz"[int(index) - 1] for index, letter in found)


def _order(power: str) -> int:
    return int(re.sub(r"\D", "", power) or 1)


class _Scanner:
    """A method gets the match of its word. If it reads further, it returns where it stopped."""

    def __init__(self, source: Source) -> None:
        self.words: list[Word] = []
        self._source, self._text = source, source.text
        self._next_gap = ""
        self._open_cases = 0

    def read(self, start: int, end: int) -> None:
        while start < end and (found := _pattern().match(self._text, start, end)):
            start = getattr(self, f"_{found.lastgroup}")(found) or found.end()

    def _add(self, kind: str, text: str, index: int) -> None:
        self.words.append(Word(kind, text, self._source.position(index), self._next_gap))
        self._next_gap = ""

    def _at(self, found: re.Match[str]) -> int:
        return self._source.position(found.start())

    def _after(self, found: re.Match[str]) -> str:
        return self._text[found.end() : found.endpos]

    def _follows(self, *kinds: str) -> bool:
        return bool(self.words) and self.words[-1].kind in kinds

    def _argument(self, start: int, end: int) -> tuple[int, int, int] | None:
        """TeX's argument, which is a group or one token: its start, its end, and what follows."""
        start = end - len(self._text[start:end].lstrip())
        if token := re.match(r"[0-9a-zA-Zπ]|\\pi(?![a-zA-Z])", self._text[start:end]):
            return start, start + token.end(), start + token.end()
        if not self._text.startswith("{", start, end):
            return None
        depth = 0
        for brace in re.finditer(r"\\.|[{}]", self._text[start:end]):
            depth += (brace[0] == "{") - (brace[0] == "}")
            if depth == 0:
                return start + 1, start + brace.start(), start + brace.end()
        return None

    def _group(self, start: int, end: int) -> None:
        self._add("OPEN", "{", start - 1)
        self.read(start, end)
        self._add("_CLOSE", "}", end)

    def _arguments(self, start: int, end: int, count: int) -> int:
        """Reads up to `count` arguments. One in round brackets is left to the grammar."""
        while count and (argument := self._argument(start, end)):
            self._group(*argument[:2])
            start, count = argument[2], count - 1
        return start

    def _skip(self, _: re.Match[str]) -> None:
        pass

    _size = _euclidean = _skip

    def _gap(self, found: re.Match[str]) -> None:
        is_wide = "quad" in found[0] or "hspace" in found[0] or self._next_gap == "wide"
        self._next_gap = "wide" if is_wide else "thin"

    def _cases(self, found: re.Match[str]) -> None:
        self._open_cases += 1
        self._add("_CASES", "cases", found.start())

    def _end(self, found: re.Match[str]) -> None:
        self._open_cases -= 1
        self._add("_END", "end", found.start())

    def _row(self, found: re.Match[str]) -> int | None:
        if not self._open_cases:  # a long formula may go on in the next line
            goes_on = r"\s*&?(?=(?:\s|\\q?quad|\{\})*(?:[-+]|\\times|\\cdot|$))"
            if rest := re.match(goes_on, self._after(found)):
                return found.end() + rest.end()
        self._add("_ROW", found[0], found.start())
        return None

    def _sized_bar(self, found: re.Match[str]) -> None:
        opens = re.match(r"\\(?:m?left|[bB]igg?l)", found[0])
        bar = "‖" if re.search(r"\\\||‖|Vert", found[0]) else "|"
        self._add("FENCE" if opens else "_END_FENCE", bar, found.start())

    def _indicator(self, found: re.Match[str]) -> None:
        self._add("_INDICATOR", "indicator", found.start())

    def _number(self, found: re.Match[str]) -> None:
        self._add("NUMBER", found[0], found.start())

    def _rho0(self, found: re.Match[str]) -> None:
        self._add("NAME", "rho0", found.start())

    def _pi(self, found: re.Match[str]) -> None:
        self._add("NAME", "pi", found.start())

    def _component(self, found: re.Match[str]) -> None:
        self._add("NAME", re.sub(r"[{}\s\]]", "", found[0].lower()), found.start())

    def _position(self, found: re.Match[str]) -> None:
        self._add("NAME", "position", found.start())

    def _atan2(self, found: re.Match[str]) -> None:
        self._add("FUNCTION", "atan2", found.start())

    def _partial_call(self, found: re.Match[str]) -> None:
        self._add("FUNCTION", found[0], found.start())

    def _step(self, found: re.Match[str]) -> None:
        self._add("FUNCTION", "heaviside", found.start())

    def _cast(self, found: re.Match[str]) -> None:
        self._add("SUFFIX", found[0].removeprefix(".astype(")[:-1], found.start())

    def _derivative(self, found: re.Match[str]) -> None:
        axes = _axes(re.sub(r"\\[a-z]+", "", found[0]))
        orders = [int(order) for order in re.findall(r"\^\s*\{?\s*(\d)", found[0])]
        if len(axes) == 1 and len(orders) == 1:
            axes *= orders[0]
        elif orders not in ([], [len(axes)]):
            raise FormulaError("write a higher derivative as diff(f, x, 2)")
        self._add("DERIVATIVE" if "/" in found[0] else "PARTIAL", axes, found.start())

    def _log_base(self, found: re.Match[str]) -> int:
        self._add("LOG_BASE", "log", found.start())
        if self._after(found).startswith("10"):
            self._group(found.end(), found.end() + 2)
            return found.end() + 2
        if not self._source.is_latex and re.match(r"\d[\d.]", self._after(found)):
            raise AmbiguityError(
                f"the base of the logarithm at position {self._at(found)} is ambiguous: "
                "write log_{16}(x), or log_2(3x)"
            )
        return self._arguments(found.end(), found.endpos, 1)

    def _fraction(self, found: re.Match[str]) -> int:
        above = self._argument(found.end(), found.endpos)
        below = above and self._argument(above[2], found.endpos)
        if above and below and self._leibniz(found, above[:2], self._text[below[0] : below[1]]):
            return below[2]
        self._add("_FRAC", "frac", found.start())
        return self._arguments(found.end(), found.endpos, 2)

    def _leibniz(self, found: re.Match[str], above: tuple[int, int], below: str) -> bool:
        """Reads a fraction as a derivative, if it is one: d/dx, d²f/dx² or ∂²/∂x∂y."""
        top = re.compile(rf"\s*{_D}({_ORDER})\s*").match(self._text, *above)
        if not top or not re.fullmatch(f"(?:{_DIFFERENTIAL})+", below):
            return False
        axes = "".join(_axes(x) * _order(power) for x, power in re.findall(_DIFFERENTIAL, below))
        if len(axes) != _order(top[1]):
            raise FormulaError(
                f"the derivative at position {self._at(found)} has order {_order(top[1])} above "
                f"and {len(axes)} below; make them equal"
            )
        if top.end() == above[1]:
            self._add("DERIVATIVE", axes, found.start())
        else:
            self._add("OPEN", "{", found.start())
            self._add("DERIVATIVE", axes, found.start())
            self._group(top.end(), above[1])
            self._add("_CLOSE", "}", above[1])
        return True

    def _root(self, found: re.Match[str]) -> int:
        if degree := re.match(r"\s*\[([^][]*)\]", self._after(found)):
            self._add("_ROOT", "root", found.start())
            self._group(found.end() + degree.start(1), found.end() + degree.end(1))
            return self._arguments(found.end() + degree.end(), found.endpos, 1)
        self._add("FUNCTION", "sqrt", found.start())
        return self._arguments(found.end(), found.endpos, 1)

    def _font(self, found: re.Match[str]) -> int | None:
        argument = self._argument(found.end(), found.endpos)
        if not argument or argument[1] == argument[2]:
            return None
        self.read(*argument[:2])
        return argument[2]

    def _part(self, found: re.Match[str]) -> None:
        if "-" in found[0]:
            raise AmbiguityError(
                f"the negative part at position {self._at(found)} is ambiguous: "
                "write either max(-f, 0) or min(f, 0)"
            )
        self._add("SUFFIX", "+", found.start())

    def _power(self, found: re.Match[str]) -> int | None:
        is_on_function = self._follows("FUNCTION")
        is_on_number = self._follows("NUMBER") or (
            self._follows("NAME") and self.words[-1].text == "e"
        )
        if found[0] == "^" and re.match(r"\s*\+(?![\d.])", self._after(found)) and not is_on_number:
            raise AmbiguityError(
                f"the ^+ at position {self._at(found)} is ambiguous: write either max(f, 0) for "
                "the positive part, or the exponent without its plus"
            )
        self._add("_POWER", "^", found.start())
        if self._source.is_latex and found[0] == "^":
            return self._one_digit(found, is_on_function)
        return None

    def _one_digit(self, found: re.Match[str], is_on_function: bool) -> int | None:
        """TeX raises one digit only. Where that makes no sense, as in x^10, all are meant."""
        digits = re.match(r"\s*([2-9])(\d+\.?\d*)", self._after(found))
        if not digits or float(digits[2]) == 0:
            return None
        (first, others), rest = digits.groups(), self._after(found)[digits.end() :]
        if not is_on_function and re.match(_NO_OPERAND, rest):
            return None
        if not is_on_function or _BRACKET.match(rest):
            raise AmbiguityError(
                f"the power at position {self._at(found)} is ambiguous, as TeX raises "
                f"one digit: write either ^{{{first}{others}}} or ^{{{first}}} {others}"
            )
        self._add("NUMBER", first, found.end())
        return found.end() + digits.end(1)

    def _qualified(self, found: re.Match[str]) -> None:
        prefix, _, typed = found[0].rpartition(".")
        name = names.canonical(typed)
        if names.is_value(name):
            self._add("NAME", name, found.start())
        elif names.is_function(name, python_names.calls(python_names.LIBRARIES[prefix])):
            self._add("FUNCTION", found[0], found.start())
        else:
            raise names.unknown_name(typed, self._at(found))

    def _command(self, found: re.Match[str]) -> None:
        command, name = found[0], names.canonical(found[0][1:])
        is_function = name in names.CALLABLE and name != "not"
        if command in SYMBOLS:
            self._add(*SYMBOLS[command], found.start())
        elif command in (r"\begin", r"\end"):
            raise FormulaError(
                f"the environment at position {self._at(found)} is not read; use cases",
                self._at(found),
            )
        elif command[1:] in ("x", "y", "z") and not self._source.is_latex and self.words:
            raise FormulaError(f"the '\\' at position {self._at(found)} is not read; divide by /")
        elif is_function or re.fullmatch(f"e|PI|(?:{_JOINABLE})+", command[1:]):
            self.read(found.start() + 1, found.end())
        else:
            raise names.unknown_name(command, self._at(found))

    def _word(self, found: re.Match[str]) -> int | None:
        typed, after = found[0], self._text[found.end() :]
        name = names.canonical(typed)
        is_infix = self._follows(*OPERAND_ENDS, "bar") and not _BRACKET.match(after)
        if name in SYMBOLS and "_" not in typed:  # but logical_and is a function
            self._add(*SYMBOLS[name], found.start())
        elif name == "mod" and is_infix:
            self._add("TIMES", "mod", found.start())
        elif names.is_value(name):
            self._add("NAME", name, found.start())
        elif name in names.CALLABLE:
            self._add("FUNCTION", typed.lower(), found.start())
        else:
            return self._run_together(found)
        return None

    def _run_together(self, found: re.Match[str]) -> int:
        """Reads names that were typed without spaces."""
        typed, word = found[0], names.canonical(found[0])
        joinable = _JOINABLE + ("|e$" if re.match(r"\s*(\^|\*\*)", self._after(found)) else "")
        if names.is_value("r") and "r0" not in word:
            joinable += "|r"
        parts = re.findall(joinable, word)
        if len(parts) > 1 and "".join(parts) == word:
            start = found.start()
            for part in parts[:-1]:
                self.read(start, start := start + len(part))
            return start  # the last may go on, as in πx_1
        if glued := re.fullmatch(rf"({joinable}|e)+?(\d+)([xyzπ]|pi)*", word):
            name, digits = glued[1], glued[2]
            raise FormulaError(
                f"'{typed[:40]}' at position {self._at(found)} is ambiguous: "
                f"write {name}^{digits} for a power, or "
                + (
                    f"{digits}*{name}"
                    if name in (*names.VALUES, "π", "r")
                    else f"{name}({digits}x)"
                ),
                self._at(found) + 0.5,
            )
        raise names.unknown_name(typed, self._at(found))

    def _symbol(self, found: re.Match[str]) -> None:
        symbol, is_latex = found[0], self._source.is_latex
        if symbol == "~" and is_latex:
            self._tie(found)
        elif symbol in (".", ";") and _END_OF_LINE.match(self._text, found.end()):
            self._add("_COMMA", symbol, found.start())  # the punctuation of a sentence
        elif symbol in SYMBOLS:
            self._add(*SYMBOLS[symbol], found.start())
        elif symbol in ("{", "}"):
            kinds = ("_BRACE", "_UNBRACE") if is_latex else ("OPEN", "_CLOSE")
            self._add(kinds[symbol == "}"], symbol, found.start())
        elif symbol in ("&", "=", "~"):
            self._add({"&": "AND", "=": "equals", "~": "_TILDE"}[symbol], symbol, found.start())
        else:
            raise self._stray(found)

    def _tie(self, found: re.Match[str]) -> None:
        """In LaTeX ~ is a space."""
        if not self._follows(*OPERAND_ENDS, "FUNCTION") and self._after(found).startswith("("):
            raise AmbiguityError(
                f"the '~' at position {self._at(found)} is ambiguous: write not, or a space"
            )
        self._gap(found)

    def _stray(self, found: re.Match[str]) -> FormulaError:
        symbol, position = found[0], self._at(found)
        if symbol == "." and self._after(found)[:1].isalpha():
            return FormulaError(
                f"formulas have no attribute access (the '.' at position {position}); "
                "write a function as in abs(x)",
                position,
            )
        advice = _STRAYS.get(symbol, "remove it")
        return FormulaError(
            f"syntax error: unexpected {symbol!r} at position {position}; {advice}", position
        )
