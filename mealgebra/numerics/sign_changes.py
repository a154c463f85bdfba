from mealgebra.numerics.bracketing import by_row as by_row  # ALIAS
from mealgebra.numerics.bracketing import scanned_roots as scanned_roots  # ALIAS
from mealgebra.numerics.exponential_sums import (
    exponential_sum_roots as exponential_sum_roots,
)  # ALIAS
from mealgebra.numerics.multisection import label_changes as label_changes  # ALIAS
