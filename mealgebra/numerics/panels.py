from mealgebra.numerics.adaptive_interpolation import Tolerance as Tolerance  # ALIAS
from mealgebra.numerics.adaptive_interpolation import fit_panels as fit_panels  # ALIAS
from mealgebra.numerics.chebyshev_panels import NODES as NODES  # ALIAS
from mealgebra.numerics.chebyshev_panels import TERMS as TERMS  # ALIAS
from mealgebra.numerics.chebyshev_panels import Function as Function  # ALIAS
from mealgebra.numerics.chebyshev_panels import Panels as Panels  # ALIAS
from mealgebra.numerics.chebyshev_panels import chebyshev_sizes as chebyshev_sizes  # ALIAS
from mealgebra.numerics.chebyshev_panels import panels_through as panels_through  # ALIAS
