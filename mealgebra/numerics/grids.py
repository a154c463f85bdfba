from mealgebra.numerics.chebyshev_grids import PANEL_NODES as PANEL_NODES  # ALIAS
from mealgebra.numerics.chebyshev_grids import Axis as Axis  # ALIAS
from mealgebra.numerics.chebyshev_grids import on_surface as on_surface  # ALIAS
