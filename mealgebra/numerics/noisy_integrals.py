from mealgebra.numerics.noisy_quadrature import Doubted as Doubted  # ALIAS
from mealgebra.numerics.noisy_quadrature import Spans as Spans  # ALIAS
from mealgebra.numerics.noisy_quadrature import integrate_noisy as integrate_noisy  # ALIAS
