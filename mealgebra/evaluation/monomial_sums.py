"""The moments of a sum of monomials in independent atoms, which need no integral.

Zⁿ multiplied out is such a sum too, and the mean of c·Π Xᵢ^eᵢ is c·Π E[Xᵢ^eᵢ]. All terms are
positive, so nothing cancels.
"""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from mealgebra.arguments import Array
from mealgebra.asymptotics.log_monomials import logarithm
from mealgebra.errors import MEError
from mealgebra.graph.gains import Gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.nodes import Node
from mealgebra.graph.sharing import Sharing
from mealgebra.graph.walks import is_tree, postorder
from mealgebra.laws.law import Law
from mealgebra.numerics.caching import memoised
from mealgebra.piecewise.multivariate import Polynomial, powers_in
from mealgebra.piecewise.operations import NotWritten
from mealgebra.piecewise.quotients import MultiplyingOut

_MAX_MOMENT_TERMS = 5000  # so many are still quicker than the integral over three atoms


class MonomialSum(Law):
    """A polynomial whose symbols have these `laws`.

    It stands for a law only where moments are asked. What it cannot give, the `whole` law does.
    """

    def __init__(
        self, polynomial: Polynomial, laws: Mapping[int, Law], whole: Callable[[], Law]
    ) -> None:
        self._polynomial = polynomial
        self._laws = laws
        self._whole = whole

    @classmethod
    def of(
        cls, root: Node, law_of: Callable[[Node], Law], whole: Callable[[], Law]
    ) -> "MonomialSum | None":
        """None unless the expression expands into terms that are all positive."""
        modules = set(filter(_has_own_moments, Sharing.of(root).modules))
        if root in modules:
            return None
        order = postorder(root, stop=modules)
        atoms = [node for node in order if node in modules]
        polynomial = _positive_polynomial(order, atoms)
        if polynomial is None:
            return None
        try:
            return cls(polynomial, dict(enumerate(map(law_of, atoms))), whole)
        except MEError:  # an atom may have no law by itself
            return None

    def has_moment(self, power: float) -> bool:
        return all(
            self._laws[symbol].has_moment(power * float(exponent))
            for monomial in self._polynomial.terms
            for symbol, exponent in powers_in(monomial)
        )

    def log_moments(self, powers: Array) -> Array:
        """For whole, positive powers."""
        try:
            return np.array([self._log_moment(int(power)) for power in powers])
        except NotWritten:
            return self._whole().log_moments(powers)

    def _log_moment(self, power: int) -> float:
        if not self.has_moment(power):
            return math.inf

        @memoised
        def log_mean(symbol: int, exponent: Gain) -> float:
            (found,) = self._laws[symbol].log_moments(np.array([float(exponent)]))
            return float(found)

        raised = self._polynomial
        for _ in range(power - 1):
            raised = raised.product(self._polynomial, max_pairs=_MAX_MOMENT_TERMS)
        log_terms = [
            logarithm(coefficient) + sum(log_mean(*factor) for factor in powers_in(monomial))
            for monomial, coefficient in raised.terms.items()
        ]
        with np.errstate(invalid="ignore"):
            return float(np.logaddexp.reduce(log_terms))

    def integral(self, *args: Any, **breaks: Any) -> Array:
        return self._whole().integral(*args, **breaks)


def _has_own_moments(module: Node) -> bool:
    """Whether an independent part is asked for its moments, rather than multiplied out."""
    if isinstance(module, Sum | Product):
        return is_tree(postorder(module))
    return not isinstance(module, Constant)


def _positive_polynomial(order: list[Node], atoms: list[Node]) -> Polynomial | None:
    """The last node as positive numbers times powers of the atoms, whose places are its symbols.

    It is None if there is no such sum, or if it would divide by an atom that may be zero.
    """
    expander = MultiplyingOut()
    given = {atom: expander.symbol(atom) for atom in atoms}
    try:
        above, below = expander.quotient_of(order, given)
    except NotWritten:
        return None
    divisor = below.as_number()
    if not divisor:
        return None
    polynomial = above.times(1 / Fraction(divisor))
    for monomial in polynomial.terms:
        for node, exponent in expander.factors_of(monomial).items():
            if node not in given or (exponent < 0 and not node.positive):
                return None
    return polynomial if polynomial.sign > 0 else None
