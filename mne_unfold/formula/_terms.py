"""The algebra of terms, and how to code them at full rank."""

from collections.abc import Sequence
from functools import reduce
from itertools import product
from math import prod
from typing import Any, TypeAlias

from formulaic import Formula, SimpleFormula
from formulaic.parser import DefaultFormulaParser, DefaultOperatorResolver
from formulaic.parser.types import Operator, OrderedSet, Term

from ._limits import TooLargeError, check_limit

_MAX_PRODUCTS = 100_000  # under a second
Terms: TypeAlias = OrderedSet[Term]
Product = Sequence[tuple[int, bool]]  # (factor, reduced) pairs


def expand_terms(text: str) -> list[list[str]]:
    """Return the factors of each term of a formula that has plain names only."""
    parser = DefaultFormulaParser(operator_resolver=_BoundedOperators())
    parsed = Formula(text, _parser=parser)
    assert isinstance(parsed, SimpleFormula)
    return [[f.expr for f in term.factors if f.expr != "1"] for term in parsed]


class _BoundedOperators(DefaultOperatorResolver):
    """formulaic's operators, stopped before they multiply out too much."""

    n_products = 0

    @property
    def operators(self) -> list[Operator]:
        own = {
            "+": (100, lambda a, b: self._checked(a | b)),
            "-": (100, lambda a, b: self._checked(a - b, cost=0.2)),
            "*": (200, lambda a, b: self._checked(a | b | self._cross(a, b))),
            "/": (200, lambda a, b: self._checked(a | self._within(b, a))),
            "in": (250, self._within),  # as in R; formulaic would add b to a %in% b
            ":": (300, self._cross),
            "**": (500, self._power),
            "^": (500, self._power),
        }
        return [
            *(o for o in super().operators if o.symbol not in own or o.arity != 2),
            *(
                Operator(
                    symbol,
                    arity=2,
                    precedence=precedence,
                    associativity="left",
                    to_terms=function,
                )
                for symbol, (precedence, function) in own.items()
            ),
        ]

    def _checked(self, terms: Any, cost: float = 0.02) -> Terms:
        check_limit("terms", len(terms))
        self._spend(len(terms) * cost)  # in the time of one product
        return terms

    def _spend(self, n_products: float) -> None:
        self.n_products += int(n_products)
        if self.n_products > _MAX_PRODUCTS:
            raise TooLargeError(
                f"The formula multiplies out to over {_MAX_PRODUCTS:,} terms, repeated "
                "ones included. Write fewer interactions, as in (a + b + c)**2."
            )

    def _cross(self, left: Terms, right: Terms) -> Terms:
        terms: dict[Term, None] = {}
        for a in left:
            terms |= dict.fromkeys(a * b for b in right)
            check_limit("terms", len(terms))
            self._spend(len(right))
        check_limit("factors in one term", max((t.degree for t in terms), default=0))
        return OrderedSet(terms)

    def _within(self, nested: Terms, parents: Terms) -> Terms:
        if not parents:
            return nested
        return self._cross(OrderedSet([reduce(self._joined, parents)]), nested)

    def _joined(self, a: Term, b: Term) -> Term:
        (term,) = self._cross(OrderedSet([a]), OrderedSet([b]))
        return term

    def _power(self, terms: Terms, power: Terms) -> Terms:
        (order,) = power
        return reduce(self._cross, [terms] * int(str(order)))


def full_rank_coding(
    terms: Sequence[tuple[int, ...]],
    sizes: Sequence[int],
    spans_intercept: Sequence[bool],
) -> list[list[Product]]:
    """Split each term into products of (factor, reduced) that leave no redundancy.

    A factor that spans the intercept, as splines do too, is a constant plus its reduced
    columns. A term multiplies out into such pieces, and keeps those that no earlier
    term has. The result is formulaic's, which takes minutes for ten factors.
    """
    seen: set[frozenset[tuple[int, bool]]] = set()
    coded: list[list[Product]] = []
    width = 0
    for term in terms:
        choices = [
            [(i, True), None] if spans_intercept[i] else [(i, False)] for i in term
        ]
        pieces = [frozenset(filter(None, chosen)) for chosen in product(*choices)]
        pieces = [piece for piece in pieces if piece not in seen]
        seen.update(pieces)
        width += sum(prod(sizes[i] - less for i, less in piece) for piece in pieces)
        check_limit("columns", width)
        products = map(dict, _merged(pieces))
        coded.append([[(i, p[i]) for i in term if i in p] for p in products])
    return coded


def _merged(
    pieces: list[frozenset[tuple[int, bool]]],
) -> list[frozenset[tuple[int, bool]]]:
    """Join each ``x`` with an ``x * reduced`` into ``x * full``."""
    kept: dict[frozenset[tuple[int, bool]], int] = {}
    for rank, piece in enumerate(sorted(pieces, key=len)):
        while True:
            rests = {i: piece - {(i, True)} for i, reduced in piece if reduced}
            partners = [(kept[r], i, r) for i, r in rests.items() if r in kept]
            if not partners:
                break
            _, index, rest = min(partners)
            del kept[rest]
            piece = rest | {(index, False)}
        kept[piece] = rank
    return list(kept)
