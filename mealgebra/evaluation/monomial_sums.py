"""The moments of a sum of monomials in independent atoms, which need no integral."""

import functools
import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import MEError
from mealgebra.evaluation.asymptotics.signomials import (
    NotExpandable,
    Polynomial,
    expanded,
    multiplied,
)
from mealgebra.evaluation.asymptotics.translation import logarithm
from mealgebra.graph.nodes import Constant, Node, Product, Sum
from mealgebra.graph.sharing import Sharing
from mealgebra.graph.walks import is_tree, postorder
from mealgebra.laws.law import Law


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
        atoms = {
            node
            for node in Sharing.of(root).modules
            if not isinstance(node, Constant)
            and (not isinstance(node, Sum | Product) or is_tree(postorder(node)))
        }
        order = postorder(root, stop=atoms)
        inner = [node for node in order if node not in atoms]
        if not inner or not all(isinstance(node, Sum | Product | Constant) for node in inner):
            return None
        try:
            above, below = expanded(inner)
            laws = {node: law_of(node) for node in order if node in atoms}
        except (NotExpandable, MEError):
            return None
        factors = [factor for _, own in above for factor in own]
        is_plain = list(below) == [(0, frozenset())] and all(
            node in laws and (exponent > 0 or node.positive) for node, exponent in factors
        )
        if not is_plain:
            return None
        polynomial = {term: Fraction(x, *below.values()) for term, x in above.items()}
        return cls(polynomial, laws, whole) if min(polynomial.values(), default=0) > 0 else None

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
        logs = [
            logarithm(coefficient)
            + sum(self._atoms[x].log_moments(np.array([float(e)]))[0] for x, e in factors)
            for (_, factors), coefficient in functools.reduce(
                multiplied, [self._polynomial] * power
            ).items()
        ]
        with np.errstate(invalid="ignore"):
            return float(np.logaddexp.reduce(logs))

    def integral(self, *args: Any, **breaks: Any) -> Array:
        return self._whole().integral(*args, **breaks)
