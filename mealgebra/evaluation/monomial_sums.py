"""The moments of a sum of monomials in independent atoms, which need no integral."""

import functools
import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from mealgebra.arguments import Array
from mealgebra.asymptotics.signomials import (
    UNIT,
    NotExpandable,
    Polynomial,
    expanded,
    multiplied,
)
from mealgebra.asymptotics.translation import logarithm
from mealgebra.errors import MEError
from mealgebra.graph.gains import Gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.nodes import Node
from mealgebra.graph.sharing import Sharing
from mealgebra.graph.walks import is_tree, postorder
from mealgebra.laws.law import Law

_MAX_TERMS = 5000  # so many are still quicker than the integral over three atoms


class MonomialSum(Law):
    """Z^n multiplied out is a sum of monomials too, and the mean of each is a product of moments.

    It stands for a law only where moments are asked. What it cannot give, the `whole` law does.
    """

    def __init__(
        self, polynomial: Polynomial, atoms: Mapping[Node, Law], whole: Callable[[], Law]
    ) -> None:
        self._polynomial, self._atoms, self._whole = polynomial, atoms, whole

    @classmethod
    def of(
        cls, root: Node, law_of: Callable[[Node], Law], whole: Callable[[], Law]
    ) -> "MonomialSum | None":
        """None unless the expression expands into terms that are all positive."""
        atoms = set(filter(_is_atom, Sharing.of(root).modules))
        if root in atoms:
            return None
        order = postorder(root, stop=atoms)
        try:
            above, below = expanded([node for node in order if node not in atoms])
            if list(below) != [UNIT]:
                return None
            polynomial = {term: Fraction(x, below[UNIT]) for term, x in above.items()}
            if not _is_positive_in(atoms, polynomial):
                return None
            return cls(polynomial, {node: law_of(node) for node in order if node in atoms}, whole)
        except (NotExpandable, MEError):
            return None

    def has_moment(self, power: float) -> bool:
        return all(
            self._atoms[node].has_moment(power * float(exponent))
            for _, factors in self._polynomial
            for node, exponent in factors
        )

    def log_moments(self, powers: Array) -> Array:
        """For whole, positive powers."""
        try:
            return np.array([self._log_moment(int(power)) for power in powers])
        except NotExpandable:
            return self._whole().log_moments(powers)

    def _log_moment(self, power: int) -> float:
        if not self.has_moment(power):
            return math.inf

        @functools.cache
        def of_factor(atom: Node, exponent: Gain) -> float:
            return float(self._atoms[atom].log_moments(np.array([float(exponent)]))[0])

        raised = self._polynomial
        for _ in range(power - 1):
            raised = multiplied(raised, self._polynomial, _MAX_TERMS)
        logs = [
            logarithm(coefficient) + sum(of_factor(*factor) for factor in factors)
            for (_, factors), coefficient in raised.items()
        ]
        with np.errstate(invalid="ignore"):
            return float(np.logaddexp.reduce(logs))

    def integral(self, *args: Any, **breaks: Any) -> Array:
        return self._whole().integral(*args, **breaks)


def _is_atom(module: Node) -> bool:
    """Whether an independent part has moments of its own, or else must be multiplied out."""
    if isinstance(module, Sum | Product):
        return is_tree(postorder(module))
    return not isinstance(module, Constant)


def _is_positive_in(atoms: set[Node], polynomial: Polynomial) -> bool:
    """Whether each term is a positive number times powers of atoms, and none divides by zero."""
    factors = (factor for _, own in polynomial for factor in own)
    return min(polynomial.values(), default=0) > 0 and all(
        node in atoms and (exponent > 0 or node.positive) for node, exponent in factors
    )
