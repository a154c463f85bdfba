"""The work that one formula may take, and the price of each step.

Work is counted and not timed, so that a refusal is the same on every machine. A unit is about a
microsecond, and the prices are rough.
"""

from mealgebra.planning.effort import TooLarge

_UNITS_FOR_A_FORMULA = 850_000  # about a second
_SLOWDOWN_PER_ROOT = 6  # of all arithmetic, for each square root among the numbers
_BITS_OF_SHORT_NUMBERS = 400  # past this, the time of a product grows as the square of the length


class WorkBudget:
    """Each method charges for a step before it is taken, and raises `TooLarge` if none is left."""

    def __init__(self, square_roots: int) -> None:
        self._left = _UNITS_FOR_A_FORMULA
        self._slowdown = _SLOWDOWN_PER_ROOT**square_roots

    def spend(self, units: int) -> None:
        self._left -= units * self._slowdown
        if self._left < 0:
            raise TooLarge("it has too many terms")

    # Arithmetic. `terms` counts those of polynomials, and `forms` the factors of a denominator.

    def multiply(self, *, pairs_of_terms: int, bits: int) -> None:
        self.spend(4 + pairs_of_terms * (2 + (bits // _BITS_OF_SHORT_NUMBERS) ** 2))

    def add(self, *, terms: int, forms: int) -> None:
        self.spend(6 + terms + 2 * forms)

    def evaluate(self, *, terms: int) -> None:
        self.spend(8 + 2 * terms)

    def collect_term(self) -> None:
        self.spend(24)

    # Races and cones.

    def list_race(self, *, stages: int, branches: int) -> None:
        self.spend(20 * stages + 9000 * branches)

    def expand_on_rays(self, *, terms: int, rays: int) -> None:
        self.spend(3 * terms * rays)

    def multiply_on_rays(self, *, rays: int) -> None:
        self.spend(6 * rays)

    # SymPy's own expressions, which are far slower than its polynomials.

    def write_coefficient(self, *, terms: int, forms: int) -> None:
        self.spend(150 * (terms + forms))

    def factor(self, *, terms: int) -> None:
        self.spend(40 * terms**2)

    def write_pole(self) -> None:
        self.spend(1500)

    def take_real_part(self, *, operations: int) -> None:
        self.spend(60 * operations)

    def write_craig_term(self, *, inner_terms: int) -> None:
        self.spend(1000 + 500 * inner_terms)

    def differentiate(self, *, order: int) -> None:
        self.spend(10_000 * 4**order)  # each derivative is about four times as long

    def write_derivative(self, *, order: int) -> None:
        self.spend(2000 * 4**order)
