"""Eliminates an atom from polynomials: where their roots in it appear, vanish or meet.

As the other symbols move, the positive roots of p(t) keep their number unless the first or the last
coefficient is zero, or two roots meet. Roots of p and q keep their order unless the resultant of p
and q is zero. Between the zeros of those polynomials an integral over t is smooth, and no region,
however narrow, can begin or end. This is one step of Collins' cylindrical decomposition.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mealgebra.graph.gains import Gain
from mealgebra.piecewise.multivariate import ZERO_POLYNOMIAL, Polynomial
from mealgebra.piecewise.operations import TooManyTerms
from mealgebra.piecewise.ratios import FactoredRatio, RatioAlgebra

_ELIMINATION_EFFORT = 60_000  # products of two terms, for one atom: about a tenth of a second
_EFFORT_OF_A_STEP = 100  # what the bookkeeping of one step of a resultant costs, in those units
_MAX_RESULTANT_STEPS = 30  # unlike fractional exponents would need far more


class _InOneAtom(NamedTuple):
    """A polynomial, with its highest power of the atom and the coefficient of that."""

    polynomial: Polynomial
    degree: Gain
    lead: Polynomial


class Projection:
    """The polynomials that are `found`. They are `complete` unless some could not be written.

    The roots of the `cutting` ones all matter, and those of the `others` only where they meet one.
    """

    def __init__(
        self,
        algebra: RatioAlgebra,
        atom: int,
        cutting: Sequence[Polynomial],
        others: Sequence[Polynomial],
    ) -> None:
        self.found: dict[Polynomial, None] = {}  # a set that keeps its order
        self.complete = True
        self._algebra = algebra
        self._atom = atom
        self._effort_left = _ELIMINATION_EFFORT
        for polynomial in cutting:
            self._add_changes_of_number(polynomial)
        for p, q in [*itertools.combinations(cutting, 2), *itertools.product(cutting, others)]:
            self._add_meetings(p, q)

    def _add_changes_of_number(self, polynomial: Polynomial) -> None:
        """A root leaves through zero or infinity, or two meet at a root of the derivative."""
        if self._hides_atom(polynomial):
            self.complete = False
            return
        coefficients = list(polynomial.by_powers(self._atom).values())
        self._keep([coefficients[0], coefficients[-1]])
        if _may_change_sign_twice(coefficients):
            self._add_meetings(polynomial, polynomial.scaled_derivative(self._atom))

    def _add_meetings(self, p: Polynomial, q: Polynomial) -> None:
        if self._hides_atom(p) or self._hides_atom(q):
            self.complete = False
        else:
            self._keep(self._resultant(p, q))

    def _hides_atom(self, polynomial: Polynomial) -> bool:
        return self._atom in self._algebra.symbols.hidden_in(polynomial)

    def _keep(self, polynomials: Iterable[Polynomial]) -> None:
        """Keep those of their factors that may have zeros, as far as the effort lasts."""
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

        1. As in Euclid's algorithm, the one of lower degree cancels the other's highest term.
        2. That multiplies by a leading coefficient, which divides out again some steps later. Each
           that does is one of the results.
        3. This goes on until one of the two is without the atom, and that is the last result.
        """
        leads: list[Polynomial] = []
        for _ in range(_MAX_RESULTANT_STEPS):
            high, low = self._in_atom(p), self._in_atom(q)
            if high.degree < low.degree:
                high, low = low, high
            if not low.degree:
                yield low.polynomial
                return
            p, q = self._without_highest_term(high, low), low.polynomial
            for lead in leads:
                while (quotient := p.over(lead)) is not None:
                    p = quotient
                    yield lead
            if len(low.lead) > 1:
                lead = low.lead.content().rest
                if lead not in leads:
                    leads.append(lead)
        raise TooManyTerms

    def _in_atom(self, polynomial: Polynomial) -> _InOneAtom:
        powers = polynomial.by_powers(self._atom)
        degree = max(powers)
        return _InOneAtom(polynomial, degree, lead=powers[degree])

    def _without_highest_term(self, high: _InOneAtom, low: _InOneAtom) -> Polynomial:
        products = len(low.lead) * len(high.polynomial) + len(high.lead) * len(low.polynomial)
        self._spend(_EFFORT_OF_A_STEP + products)
        shift = Polynomial.symbol(self._atom, high.degree - low.degree)
        left = low.lead * high.polynomial - high.lead * shift * low.polynomial
        if not left:  # a factor that they have in common hides all other meetings
            raise TooManyTerms
        return left.content().rest

    def _spend(self, products: int) -> None:
        self._effort_left -= products
        if self._effort_left < 0:
            raise TooManyTerms


def at_root(
    algebra: RatioAlgebra, polynomial: Polynomial, *, root_of: Polynomial, symbol: int
) -> FactoredRatio | None:
    """The value of one polynomial where another is zero, if that is a ratio.

    It is if the other is b + a·x, where x is a power of the symbol, and the first is Σ cₖ·xᵏ of
    degree n. At x = -b/a that is Σ cₖ·(-b)ᵏ·aⁿ⁻ᵏ / aⁿ.
    """
    if symbol in algebra.symbols.hidden_in(polynomial) | algebra.symbols.hidden_in(root_of):
        return None
    two_powers, powers = root_of.by_powers(symbol), polynomial.by_powers(symbol)
    if len(two_powers) != 2:
        return None
    (_, b), (step, a) = two_powers.items()
    if any(exponent % step for exponent in powers):
        return None
    n = max(powers) // step
    try:
        above = ZERO_POLYNOMIAL
        for exponent, coefficient in powers.items():
            k = exponent // step
            above += coefficient * (-b) ** k * a ** (n - k)
        over_below = algebra.whole_power(algebra.factored(a), -n)
        return algebra.product(algebra.factored(above), over_below)
    except TooManyTerms:
        return None


def _may_change_sign_twice(coefficients: Sequence[Polynomial]) -> bool:
    """By Descartes' rule, two positive roots need three coefficients that alternate in sign.

    A coefficient whose `sign` is 0 may have either.
    """
    for first, middle, last in itertools.combinations(coefficients, 3):
        neighbours_may_differ = first.sign * middle.sign <= 0 and middle.sign * last.sign <= 0
        if neighbours_may_differ and first.sign * last.sign >= 0:
            return True
    return False
