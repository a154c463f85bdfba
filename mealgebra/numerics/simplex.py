"""Small linear programs in rational arithmetic, where a tie is a tie."""

from collections.abc import Sequence
from fractions import Fraction

# The weights w of the variables, by their numbers, and the bound b in w·x ≥ b.
Row = tuple[dict[int, Fraction], Fraction]


def minimum(costs: Sequence[Fraction], rows: Sequence[Row]) -> Fraction | None:
    """The least of costs·x over x ≥ 0 that meet all rows; None if none does. No cost is negative.

    It is the dual simplex method, from x = 0, with Bland's rule against cycles. Each basic variable
    is kept as a constant plus weights on those that are zero, starting with the rows' surpluses.
    """
    basic = {len(costs) + i: (-bound, dict(weights)) for i, (weights, bound) in enumerate(rows)}
    objective = Fraction(0), dict(enumerate(costs))
    while negative := [variable for variable, (value, _) in basic.items() if value < 0]:
        value, weights = basic.pop(leaving := min(negative))
        ratios = [(objective[1].get(x, 0) / w, x) for x, w in weights.items() if w > 0]
        if not ratios:
            return None
        _, entering = min(ratios)
        pivot = weights.pop(entering)
        solved = -value / pivot, {x: -w / pivot for x, w in weights.items()} | {leaving: 1 / pivot}
        basic = {x: _substituted(form, entering, solved) for x, form in basic.items()}
        basic[entering], objective = solved, _substituted(objective, entering, solved)
    return objective[0]


_Affine = tuple[Fraction, dict[int, Fraction]]


def _substituted(form: _Affine, variable: int, replacement: _Affine) -> _Affine:
    constant, weights = form
    if not (factor := weights.get(variable)):
        return form
    merged = {x: w for x, w in weights.items() if x != variable}
    for x, w in replacement[1].items():
        merged[x] = merged.get(x, 0) + factor * w
    return constant + factor * replacement[0], {x: w for x, w in merged.items() if w}
