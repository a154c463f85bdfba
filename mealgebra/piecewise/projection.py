"""Eliminates an atom from polynomials: where their roots in it appear, vanish or meet.

As the other symbols move, the positive roots of p(t) keep their number unless the first or the last
coefficient is zero, or two roots meet. Roots of p and q keep their order unless the resultant of p
and q is zero. Between the zeros of those polynomials an integral over t is smooth, and no region,
however narrow, can begin or end. This is one step of Collins' cylindrical decomposition.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence

from mealgebra.piecewise.multivariate import Polynomial, TooManyTerms
from mealgebra.piecewise.ratios import Algebra, Ratio

_EFFORT = 60_000  # products of two terms for one elimination: about a tenth of a second
_PAIR_EFFORT = 100  # what the bookkeeping of one step costs, in those units
_MAX_STEPS = 30  # of one resultant; unlike fractional exponents would need far more


class Projection:
    """The polynomials that are `found`. They are `complete` unless some could not be written."""

    def __init__(self, algebra: Algebra, atom: int) -> None:
        self._algebra, self._atom, self._effort = algebra, atom, _EFFORT
        self.found: dict[Polynomial, None] = {}
        self.complete = True

    def add(self, polynomials: Sequence[Polynomial], others: Sequence[Polynomial]) -> None:
        """The `others` matter only where they meet one of the first."""
        for polynomial in polynomials:
            self._add_one(polynomial)
        pairs = *itertools.combinations(polynomials, 2), *itertools.product(polynomials, others)
        for pair in pairs:
            self._add_pair(*pair)

    def _add_one(self, polynomial: Polynomial) -> None:
        if self._atom in self._algebra.symbols.hidden_in(polynomial):
            self.complete = False
            return
        coefficients = list(polynomial.by_powers(self._atom).values())
        self._keep([coefficients[0], coefficients[-1]])
        if _may_change_sign_twice(coefficients):
            self._add_pair(polynomial, polynomial.stretched(self._atom))

    def _add_pair(self, p: Polynomial, q: Polynomial) -> None:
        if any(self._atom in self._algebra.symbols.hidden_in(own) for own in (p, q)):
            self.complete = False
        else:
            self._keep(self._resultant(p, q))

    def _keep(self, polynomials: Iterable[Polynomial]) -> None:
        try:
            for polynomial in polynomials:
                if not polynomial.sign:
                    self._spend(len(polynomial) * len(self.found))
                    ratio = self._algebra.factored(polynomial)
                    self.found |= dict.fromkeys(factor for factor, _ in ratio.changing)
        except TooManyTerms:
            self.complete = False

    def _resultant(self, p: Polynomial, q: Polynomial) -> Iterator[Polynomial]:
        """Polynomials without the atom, one of which is zero wherever p and q share a root.

        As in Euclid's algorithm, the lower one cancels the other's highest term, again and again.
        """
        atom, leads = self._atom, list[Polynomial]()
        for _ in range(_MAX_STEPS):
            (high, a, p), (low, b, q) = sorted(
                ((*own.by_powers(atom).popitem(), own) for own in (p, q)), key=lambda x: -x[0]
            )
            if not low:
                yield q
                return
            self._spend(_PAIR_EFFORT + len(b) * len(p) + len(a) * len(q))
            p = b * p - a * Polynomial.symbol(atom, high - low) * q
            if not p.terms:  # a factor that they have in common hides all other meetings
                break
            p = p.content()[2]
            # Each step brings in a leading coefficient, which divides out again later.
            for lead in leads:
                while (quotient := p.over(lead)) is not None:
                    p = quotient
                    yield lead
            if len(b) > 1 and (lead := b.content()[2]) not in leads:
                leads.append(lead)
        raise TooManyTerms

    def _spend(self, products: int) -> None:
        self._effort -= products
        if self._effort < 0:
            raise TooManyTerms


def at_root(algebra: Algebra, q: Polynomial, p: Polynomial, symbol: int) -> Ratio | None:
    """The value of q where p is zero, if that is a ratio: p has just two powers of the symbol."""
    powers, own_powers = p.by_powers(symbol), q.by_powers(symbol)
    if len(powers) != 2 or any(symbol in algebra.symbols.hidden_in(own) for own in (p, q)):
        return None
    (_, b), (step, a) = powers.items()
    if any(exponent % step for exponent in own_powers):
        return None
    try:
        degree, total = int(max(own_powers) / step), Polynomial({})
        for exponent, coefficient in own_powers.items():
            count = int(exponent / step)
            total += coefficient * b.times(-1) ** count * a ** (degree - count)
        below = algebra.power(algebra.factored(a), -degree, {})
        return algebra.product(algebra.factored(total), below)
    except TooManyTerms:
        return None


def _may_change_sign_twice(coefficients: Sequence[Polynomial]) -> bool:
    """By Descartes' rule, two positive roots need three coefficients that alternate in sign."""
    return any(
        first.sign * middle.sign <= 0 and middle.sign * last.sign <= 0 <= first.sign * last.sign
        for first, middle, last in itertools.combinations(coefficients, 3)
    )
