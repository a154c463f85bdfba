"""A law under a monotone map. Each is exact, and asks its part at other points."""

from mealgebra.laws.combined.maps.raised import Raised as Raised  # ALIAS
from mealgebra.laws.combined.maps.scaled import Scaled as Scaled  # ALIAS
from mealgebra.laws.combined.maps.shifted import Shifted as Shifted  # ALIAS
