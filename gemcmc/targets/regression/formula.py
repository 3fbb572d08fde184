"""Formulas, such as `arrhenius(temp_c) + design * log(load)`, read into their terms.

Terms are written, ordered and named as formulaic does it, and the tests hold the two equal.
formulaic itself runs its terms as Python, and takes far longer to import than a fit does to run.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.limits import Limit
from gemcmc.targets.regression.expressions import (
    NAME,
    NUMBER,
    QUOTED,
    STRING,
    Factor,
    column_factor,
    parse_factor,
)

Term = tuple[Factor, ...]  # a product of factors; the intercept has none

_SIMPLER = "Use fewer columns or interactions."
_LENGTH = Limit("The length of the formula", 10_000, _SIMPLER)
_TERMS = Limit("The number of terms in the formula", 300, _SIMPLER)
_PRODUCTS = Limit("The number of products in the formula", 20_000, _SIMPLER)
_FACTORS = Limit("The number of factors in one term", 8, _SIMPLER)
_DEPTH = Limit("The depth of brackets in the formula", 20, "Write it with fewer brackets.")
_TOKEN = re.compile(rf"{QUOTED}|{STRING}|{NUMBER}|{NAME}|\*\*|\S")
_CLOSING = {"(": ")", "{": "}"}


@dataclass(frozen=True)
class Formula:
    """A formula's terms, in the order of their coefficients.

    Attributes:
        nesting: The factors on the left of each `/`, which make sense only as categories.
    """

    text: str
    terms: tuple[Term, ...]
    nesting: tuple[Term, ...] = ()

    @property
    def factors(self) -> tuple[Factor, ...]:
        return _factors(self.terms)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for factor in self.factors for name in factor.columns))


def parse_formula(text: Any) -> Formula:
    if not isinstance(text, str):
        raise GemcmcError(
            f"A formula is text, not {text!r:.60}.", "Write it as 'arrhenius(temp_c) + design'."
        )
    _LENGTH.check(len(text))
    return _parsed(text)


@lru_cache(maxsize=64)
def _parsed(text: str) -> Formula:
    parser = _Parser(text)
    return Formula(text.strip(), tuple(sorted(parser.formula(), key=len)), tuple(parser.nesting))


def _factors(terms: Any) -> Term:
    return tuple(dict.fromkeys(factor for term in terms for factor in term))


def _distinct(terms: list[Term]) -> list[Term]:
    """a:b and b:a are one term, which keeps its first spelling."""
    first: dict[frozenset[Factor], Term] = {}
    for term in terms:
        first.setdefault(frozenset(term), term)
    _TERMS.check(len(first))
    return list(first.values())


class _Parser:
    """Recursive descent. From the loosest, the operators are `+ -`, `* /`, `:` and `**`."""

    def __init__(self, text: str) -> None:
        self.text, self.tokens = text, list(_TOKEN.finditer(text))
        self.at = self.depth = self.products = 0
        self.nesting: list[Term] = []

    def peek(self, ahead: int = 0) -> str:
        at = self.at + ahead
        return self.tokens[at].group() if at < len(self.tokens) else ""

    def take(self) -> str:
        self.at += 1
        return self.peek(-1)

    def refusal(self, fault: str, fix: str) -> GemcmcError:
        return GemcmcError(f"The formula {self.text!r:.200} {fault}.", fix)

    def unexpected(self, token: str) -> GemcmcError:
        if token == "~":
            return self.refusal("has a left side", "Give only what follows the ~.")
        return self.refusal(
            f"has {token!r:.40} out of place" if token else "ends too soon",
            "Join terms with +, put arithmetic inside I(), as in I(1 / x), and put a name with "
            "spaces or signs in backticks, as in `Load (kN)`.",
        )

    def formula(self) -> list[Term]:
        if self.peek() == "~":
            self.take()
        terms = self.sum([()])
        if self.peek():
            raise self.unexpected(self.peek())
        if not terms:
            raise self.refusal("has no terms", "Write 1 for an intercept alone.")
        return terms

    def sum(self, terms: list[Term]) -> list[Term]:
        while True:
            adds = True
            while self.peek() in ("+", "-"):
                adds ^= self.take() == "-"
            if self.peek() in ("0", "1") and self.peek(1) in ("+", "-", "") and not self.depth:
                adds ^= self.take() == "0"
                terms = [()] * adds + [term for term in terms if term]
            elif adds:
                terms = _distinct(terms + self.product())
            else:
                terms = self.without(terms, self.product())
            if self.peek() not in ("+", "-"):
                return terms

    def without(self, terms: list[Term], unwanted: list[Term]) -> list[Term]:
        dropped = set(map(frozenset, unwanted))
        kept = [term for term in terms if frozenset(term) not in dropped]
        if len(kept) == len(terms):
            raise self.refusal(
                f"takes away {':'.join(f.name for f in unwanted[0])}, which is not among its terms",
                "For a difference write I(a - b), and for a name with a hyphen, `a-b`.",
            )
        return kept

    def product(self) -> list[Term]:
        terms = self.interaction()
        while self.peek() in ("*", "/"):
            operator, right = self.take(), self.interaction()
            if operator == "*":
                terms = _distinct(terms + right + self.crossed(terms, right))
            else:
                self.nesting.append(_factors(terms))
                terms = _distinct(terms + self.crossed(self.nesting[-1:], right))
        return terms

    def interaction(self) -> list[Term]:
        terms = self.power()
        while self.peek() == ":":
            self.take()
            terms = self.crossed(terms, self.power())
        return terms

    def crossed(self, left: list[Term], right: list[Term]) -> list[Term]:
        self.products += len(left) * len(right)
        _PRODUCTS.check(self.products)
        if len(left) == 1 and left == right:
            name = ":".join(factor.name for factor in left[0])
            raise self.refusal(
                f"crosses {name} with itself, which leaves it as it is",
                "For a square write I(x**2).",
            )
        terms = _distinct([_factors((one, other)) for one in left for other in right])
        _FACTORS.check(max(map(len, terms)))
        return terms

    def power(self) -> list[Term]:
        terms = base = self.atom()
        if self.peek() in ("**", "^"):
            self.take()
            if not re.fullmatch("[1-8]", order := self.take()):
                raise self.refusal(
                    f"has {order!r:.40} as the order of its interactions",
                    "(a + b + c)**2 gives every pair. For a power of a number write I(x**2).",
                )
            for _ in range(int(order) - 1):
                terms = self.crossed(terms, base)
        return terms

    def atom(self) -> list[Term]:
        token = self.take()
        if token == "(":
            self.depth += 1
            _DEPTH.check(self.depth)
            terms = self.sum([])
            if self.peek() != ")" or not terms:
                raise self.unexpected(self.peek())
            self.take()
            self.depth -= 1
            return terms
        if token == "{":
            return [(parse_factor(self.bracketed(token)),)]
        if re.fullmatch(QUOTED, token):
            return [(column_factor(token[1:-1]),)]
        if not re.fullmatch(NAME, token):
            raise self.unexpected(token)
        if self.peek() == "(":
            return [(parse_factor(f"{token}({self.bracketed(self.take())})"),)]
        return [(column_factor(token),)]

    def bracketed(self, opening: str) -> str:
        """The text up to the bracket that closes the one just taken."""
        start, depth = self.tokens[self.at - 1].end(), 1
        while depth:
            if not (token := self.take()):
                raise self.refusal(f"has a {opening} that is never closed", "Check its brackets.")
            depth += (token == opening) - (token == _CLOSING[opening])
        return self.text[start : self.tokens[self.at - 1].start()]
