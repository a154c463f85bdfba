"""Small linear programs in rational arithmetic, where a tie is a tie."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

# The weights w of the variables, by their numbers, and the bound b in w·x ≥ b.
Row = tuple[dict[int, Fraction], Fraction]


class _AffineForm(NamedTuple):
    """A constant plus weights on the variables that are now zero, by their numbers."""

    constant: Fraction
    weights: dict[int, Fraction]

    def solved_for(self, variable: int, own: int) -> "_AffineForm":
        """The form of `variable`, given that this is the form of the variable `own`."""
        pivot = self.weights[variable]
        weights = {x: -w / pivot for x, w in self.weights.items() if x != variable}
        weights[own] = 1 / pivot
        return _AffineForm(-self.constant / pivot, weights)

    def substituted(self, variable: int, replacement: "_AffineForm") -> "_AffineForm":
        factor = self.weights.get(variable)
        if not factor:
            return self
        weights = {x: w for x, w in self.weights.items() if x != variable}
        for x, w in replacement.weights.items():
            weights[x] = weights.get(x, 0) + factor * w
        constant = self.constant + factor * replacement.constant
        return _AffineForm(constant, {x: w for x, w in weights.items() if w})


def minimum(costs: Sequence[Fraction], rows: Sequence[Row]) -> Fraction | None:
    """The least of costs·x over x ≥ 0 that meet all rows; None if none does. No cost is negative.

    It is the dual simplex method. It starts from x = 0, where the basic variables are the rows'
    surpluses w·x - b. While one of them is negative, it leaves the basis, and the variable that
    raises it most cheaply enters. Ties go to the lowest number: Bland's rule against cycles.
    """
    basic = {
        number: _AffineForm(-bound, weights)
        for number, (weights, bound) in enumerate(rows, start=len(costs))
    }
    objective = _AffineForm(Fraction(0), dict(enumerate(costs)))
    while negative := [variable for variable, form in basic.items() if form.constant < 0]:
        leaving = min(negative)
        broken = basic.pop(leaving)
        prices = [(objective.weights.get(x, 0) / w, x) for x, w in broken.weights.items() if w > 0]
        if not prices:
            return None
        _, entering = min(prices)
        solved = broken.solved_for(entering, own=leaving)
        basic = {x: form.substituted(entering, solved) for x, form in basic.items()}
        basic[entering] = solved
        objective = objective.substituted(entering, solved)
    return objective.constant
