"""From the text of a formula to its terms."""

import re
from collections.abc import Collection
from typing import NamedTuple

from formulaic.errors import FormulaicError

from ._expression import QUOTED
from ._limits import check_limit
from ._terms import expand_terms
from ._translate import MisreadError, code_of_column, translate

_RESPONSE = re.compile(r"\s*(?:(?:`[^`]*`|[\w.]+)\s*)?[~∼](?!=)")
_TOKEN = re.compile(rf"{QUOTED}|(?P<word>[\w.]+)(?P<call>\s*\()?|%in%|\*\*|\S")
_CAT = re.compile(r"cat\((?:x=)?(`[^`]*`|\w+)([,)])")
_MAX_ORDER = 6


class _Token(NamedTuple):
    at: int
    text: str
    code: str | None = None  # if it is a factor


def parse_formula(
    formula: str, functions: Collection[str] = (), text_columns: Collection[str] = ()
) -> list[tuple[str, ...]]:
    """Return each term as the code of its factors; the intercept has none.

    ``functions`` names the user's own, and ``text_columns`` the columns that are
    factors without ``cat``.
    """
    text = without_response(formula)
    if not text:
        raise ValueError("The formula is empty. '1' is an intercept alone.")
    try:
        check_brackets(text)
        tokens = _tokens(text, functions)
        _check_operators(tokens)
        terms = _expand(_with_cat_throughout(tokens, text_columns))
    except MisreadError as error:
        raise ValueError(pointing(text, *error.args)) from None
    if not terms:
        raise ValueError(f"The formula {formula!r} has no terms. '1' is an intercept.")
    return terms


def without_response(formula: str) -> str:
    """Return what follows ``y ~``, if a formula begins so."""
    check_limit("characters", len(formula))
    response = _RESPONSE.match(formula)
    return formula[response.end() if response else 0 :].strip()


def check_brackets(text: str) -> None:
    """Refuse a bracket or a quote that lacks its partner."""
    opened = []
    for at, char in enumerate(re.sub(QUOTED, lambda match: "q" * len(match[0]), text)):
        if char in "([{":
            opened.append(at)
            check_limit("levels of nesting", len(opened))
        elif char in ")]}":
            if not opened:
                raise MisreadError(at, "This bracket closes nothing.")
            opened.pop()
        elif char in "`'\"":
            raise MisreadError(at, "This quote is never closed.")
    if opened:
        raise MisreadError(opened[-1], "This bracket is never closed.")


def _tokens(text: str, functions: Collection[str]) -> list[_Token]:
    """Split a formula into its factors and what stands between them."""
    tokens, end = [], 0
    while found := _TOKEN.search(text, end):
        at, end = found.span()
        word, code = found["word"], None
        if word and re.fullmatch(r"[\d.]+", word):
            end = found.end("word")
        elif found["call"] or found[0] == "{":
            code, end = translate(text, at, functions)
        elif word or found[0].startswith("`"):
            code = code_of_column(found[0].strip("`"))
        tokens.append(_Token(at, text[at:end], code))
    return tokens


def _check_operators(tokens: list[_Token]) -> None:
    """Refuse what formulaic would read in a way that the user does not expect."""
    symbols = ["" if token.code else token.text for token in tokens]
    for (at, *_), symbol in zip(tokens, symbols, strict=True):
        if re.match(r"""[<>=!&'"]|%$""", symbol):
            problem = "Write comparisons and arithmetic inside I(), as in I(x > 1)."
            raise MisreadError(at, problem)
    for (at, *_), symbol in zip(tokens, symbols, strict=True):
        if symbol in ("|", "~"):
            problem = (
                "Random terms such as (1 | item) belong in fit_mixed, which takes the "
                "trials of all participants from group_trials."
                if symbol == "|"
                else "Formulas of several parts are not supported."
            )
            raise MisreadError(at, problem)
    opened, last_opened, padded = [], 0, [*symbols, ""]
    for index, symbol in enumerate(symbols):
        at, before, after = tokens[index].at, padded[index - 1], padded[index + 1]
        if symbol in ("(", "["):
            opened.append(index)
        elif symbol in (")", "]") and opened:
            last_opened = opened.pop()
        elif symbol in ("^", "**"):
            of_sum = before == ")" and "+" in symbols[last_opened:index]
            if not of_sum or after not in map(str, range(1, _MAX_ORDER + 1)):
                problem = (
                    "Here a power means the interactions within a sum, up to order "
                    f"{_MAX_ORDER}. For a square, write x + I(x**2) or poly(x, 2)."
                )
                raise MisreadError(at, problem)
        elif opened and (symbol == "0" or (before, symbol) == ("-", "1")):
            problem = (
                "Programs disagree on whether this removes the intercept. Write 0 or "
                "-1 outside all brackets, and arithmetic inside I()."
            )
            raise MisreadError(at, problem)
        elif re.match(r"(?![01]$)[\d.]", symbol) and before not in ("^", "**"):
            problem = f"{symbol} is not a column. Write arithmetic inside I()."
            raise MisreadError(at, problem)


def _with_cat_throughout(
    tokens: list[_Token], text_columns: Collection[str]
) -> list[_Token]:
    """Read a bare ``a`` as the ``cat(a)`` of another term, as MATLAB unfold does."""
    own = set(map(code_of_column, text_columns))
    forms: dict[str, set[str]] = {}
    for token in tokens:
        found = _CAT.match(token.code or "")
        if found is None:
            continue
        # Text is a factor already, and does not take over another term's options.
        has_options = found[2] == ","
        if not has_options or found[1] not in own:
            forms.setdefault(found[1], set()).add(found.string)
    texts = ["+", *(token.text for token in tokens), "+"]
    alone = {t.code for i, t in enumerate(tokens) if texts[i] == texts[i + 2] == "+"}

    def read(token: _Token) -> _Token:
        codes = forms.get(token.code or "", set())
        # In 'a + cat(a)' the user wants both, and is told that this cannot be.
        if not codes or (token.code in alone and codes & alone):
            return token
        if len(codes) > 1:
            problem = f"This may mean {' or '.join(sorted(codes))}. Write one of them."
            raise MisreadError(token.at, problem)
        return token._replace(code=min(codes))

    return [read(token) for token in tokens]


def _expand(tokens: list[_Token]) -> list[tuple[str, ...]]:
    """Multiply out the terms. formulaic gets stand-ins, since it would respell code."""
    unique = dict.fromkeys(token.code for token in tokens if token.code)
    names = {code: f"f{index}_" for index, code in enumerate(unique)}
    codes = {name: code for code, name in names.items()}
    pieces = [f"{names[t.code] if t.code else t.text} " for t in tokens]
    try:
        terms = expand_terms("".join(pieces))
    except FormulaicError as error:
        problem, _, context = re.sub(r"\x1b\[[\d;]*m", "", str(error)).partition("\n\n")
        index = min(context.count(" ", 0, max(context.find("⧛"), 0)), len(tokens) - 1)
        problem = re.sub(r"f\d+_", lambda name: codes[name[0]], problem)
        raise MisreadError(tokens[index].at, problem) from None
    return [tuple(codes[name] for name in term) for term in terms]


def pointing(text: str, at: int, problem: str) -> str:
    """Word a problem, with a mark under its place in the formula."""
    first = max(at - 200, 0)
    line = re.sub(r"\s", " ", text[first : at + 200])
    return (
        f"The formula does not parse. {problem}\n    {line}\n    {' ' * (at - first)}^"
    )
