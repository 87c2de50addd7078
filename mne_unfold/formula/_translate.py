"""From one factor as a user of R, MATLAB or Python writes it to its code.

The code is Python's syntax, with backticks around odd names and every bracket that
Python's precedence needs. It is what `Expression` computes and what fits save, so
a change here never alters the meaning of a saved fit.
"""

import ast
import keyword
import re
import unicodedata
from collections.abc import Collection

from ._expression import CONSTANT_NAMES, QUOTED, check_nesting
from ._limits import check_limit

_TOKEN = re.compile(
    rf"""{QUOTED}
    | 0[xob]\w+ | (?:\d[\d_]*\.?[\d_]*|\.\d+)(?:[eE][-+]?\d+)?
    | \w+(?:\.\w+)*
    | %in% | %/% | %% | \*\* | // | && | \|\| | [<>=!~]= | \.[*/^]
    | \S""",
    re.VERBOSE,
)
# R's precedence. MATLAB's agrees wherever it has the operator.
_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SPECIAL, _SIGN, _POWER = range(1, 10)
_INFIX: dict[str, tuple[int, ast.operator | ast.cmpop]] = {
    symbol: (level, operator)
    for symbols, level, operator in [
        ("| ||", _OR, ast.BitOr()),
        ("& &&", _AND, ast.BitAnd()),
        ("==", _COMPARISON, ast.Eq()),
        ("!= ~=", _COMPARISON, ast.NotEq()),
        ("<", _COMPARISON, ast.Lt()),
        ("<=", _COMPARISON, ast.LtE()),
        (">", _COMPARISON, ast.Gt()),
        (">=", _COMPARISON, ast.GtE()),
        ("+", _SUM, ast.Add()),
        ("-", _SUM, ast.Sub()),
        ("* .*", _PRODUCT, ast.Mult()),
        ("/ ./", _PRODUCT, ast.Div()),
        ("//", _PRODUCT, ast.FloorDiv()),
        ("%", _PRODUCT, ast.Mod()),
        ("%/%", _SPECIAL, ast.FloorDiv()),
        ("%%", _SPECIAL, ast.Mod()),
        ("%in%", _SPECIAL, ast.In()),
        ("^ ** .^", _POWER, ast.Pow()),
    ]
    if isinstance(operator, ast.operator | ast.cmpop)
    for symbol in symbols.split()
}
_PREFIX = {
    "!": (_NOT, ast.Invert()),
    "~": (_SIGN, ast.Invert()),
    "-": (_SIGN, ast.USub()),
    "+": (_SIGN, ast.UAdd()),
}
_LITERALS = {"True": True, "TRUE": True, "False": False, "FALSE": False, "None": None}
_ALIASES = {"factor": "C", "as.factor": "C", "ifelse": "where"}
_INSTEAD = {
    "and": "Write & for 'and'.",
    "or": "Write | for 'or'.",
    "in": "Write x %in% [1, 2].",
    ":": "List the values, as in [1, 2, 3]. Interactions stand outside calls.",
    "=": "Write == to compare.",
}


class MisreadError(Exception):
    """Its arguments are a position in the text, and what is wrong there."""


def translate(text: str, start: int, functions: Collection[str]) -> tuple[str, int]:
    """Return the code of the call or ``{...}`` at ``start``, and where it ends."""
    reader = _Reader(text, start, functions)
    if reader.accept("{"):
        tree = reader.expression()
        reader.expect("}")
    else:
        tree = reader.call(reader.name())
    check_nesting(tree)
    return ast.unparse(tree), reader.end


def code_of_column(name: str) -> str:
    """Return the code that reads a column, whatever it is called."""
    plain = (
        name.isidentifier()
        and not keyword.iskeyword(name)
        and name not in CONSTANT_NAMES
        and unicodedata.is_normalized("NFKC", name)  # Python would respell µ
    )
    return name if plain else f"`{name}`"


class _Reader:
    """A precedence-climbing parser. Names in its trees are already code."""

    def __init__(self, text: str, start: int, functions: Collection[str]) -> None:
        self._text, self._functions, self._depth = text, functions, 0
        self._token, self._at, self.end = "", start, start
        self._take()

    def accept(self, symbol: str) -> bool:
        found = self._token == symbol
        if found:
            self._take()
        return found

    def expect(self, symbol: str) -> None:
        if not self.accept(symbol):
            advice = _INSTEAD.get(
                self._token,
                "A formula may hold column names (in backticks if they have spaces), "
                "literals, arithmetic, comparisons and calls of known functions.",
            )
            raise MisreadError(
                self._at,
                f"Expected an operator, a comma or {symbol!r}, and found "
                f"{self._token!r}. {advice}",
            )

    def name(self) -> str:
        if self._text.startswith("2dspl", self._at):
            self._token = "2dspl"
        return self._take().replace("2dspl", "spl2d")

    def expression(self, above: int = 0) -> ast.expr:
        """Read on while operators bind more tightly than ``above``."""
        self._depth += 1
        check_limit("levels of nesting", self._depth)
        left = self._operand()
        while self._level() > above:
            level, operator = _INFIX[self._token]
            if level == _COMPARISON:
                left = self._comparison(left)
                continue
            self._take()
            # a^b^c is a^(b^c), so a power reads on through further powers.
            right = self.expression(level - 1 if level == _POWER else level)
            left = (
                ast.Compare(left, [operator], [right])
                if isinstance(operator, ast.cmpop)
                else ast.BinOp(left, operator, right)
            )
        self._depth -= 1
        return left

    def call(self, name: str) -> ast.expr:
        self.expect("(")
        args, keywords = self._items(")")
        if name not in self._functions:
            if name == "c" and not keywords:
                return ast.List(args, ast.Load())
            if name == "factor" and len(args) == 2:
                keywords.append(ast.keyword("levels", args.pop()))
            name = _ALIASES.get(name, name)
        return ast.Call(ast.Name(name), args, keywords)

    def _take(self) -> str:
        taken, self.end = self._token, self._at + len(self._token)
        found = _TOKEN.search(self._text, self.end)
        self._token, self._at = (found[0], found.start()) if found else ("", self.end)
        return taken

    def _level(self) -> int:
        return _INFIX[self._token][0] if self._token in _INFIX else 0

    def _comparison(self, left: ast.expr) -> ast.expr:
        chain = ast.Compare(left, [], [])
        while self._level() == _COMPARISON:
            at, operator = self._at, _INFIX[self._take()][1]
            assert isinstance(operator, ast.cmpop)
            pair = [*chain.ops[-1:], operator]
            if len({isinstance(item, ast.Eq | ast.NotEq) for item in pair}) > 1:
                raise MisreadError(
                    at,
                    "Programs disagree on a chain such as a < b == c. Write "
                    "(a < b) == c, or a < b & b == c.",
                )
            chain.ops.append(operator)
            chain.comparators.append(self.expression(_COMPARISON))
        return chain

    def _operand(self) -> ast.expr:
        at, token = self._at, self._take()
        if token in _PREFIX:
            level, operator = _PREFIX[token]
            return ast.UnaryOp(operator, self.expression(level))
        if token == "(":
            inner = self.expression()
            if self.accept(","):
                return ast.Tuple([inner, *self._values(")")], ast.Load())
            self.expect(")")
            return inner
        if token == "[":
            return ast.List(self._values("]"), ast.Load())
        if token in _LITERALS:
            return ast.Constant(_LITERALS[token])
        if token.startswith("`"):
            return ast.Name(code_of_column(token[1:-1]))
        if re.match(r"""\.?\d|['"]""", token):
            try:
                return ast.Constant(ast.literal_eval(token))
            except (SyntaxError, ValueError):
                raise MisreadError(at, "This is no valid number or text.") from None
        if not re.match(r"\w", token):
            raise MisreadError(at, f"Expected a value, and found {token!r}.")
        if self._token == "(":
            return self.call(token)
        if token == "not" and re.match(r"[\w`]", self._token):
            raise MisreadError(at, "Write ! for 'not'.")
        is_constant = token in CONSTANT_NAMES or token.startswith(("np.", "contr."))
        return ast.Name(token if is_constant else code_of_column(token))

    def _values(self, closing: str) -> list[ast.expr]:
        at = self._at
        values, keywords = self._items(closing)
        if keywords:
            raise MisreadError(at, _INSTEAD["="])
        return values

    def _items(self, closing: str) -> tuple[list[ast.expr], list[ast.keyword]]:
        args, keywords = [], []
        while not self.accept(closing):
            value = self.expression()
            if isinstance(value, ast.Name) and self.accept("="):
                keywords.append(ast.keyword(value.id, self.expression()))
            else:
                args.append(value)
            if not self.accept(","):
                self.expect(closing)
                break
        return args, keywords
