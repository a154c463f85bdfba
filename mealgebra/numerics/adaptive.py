from mealgebra.numerics.log_quadrature import NEGLIGIBLE_NATS
from mealgebra.numerics.log_quadrature import integrate_logs as integrate_logs  # ALIAS
from mealgebra.numerics.owned_panels import panels_between as panels_between  # ALIAS

NEGLIGIBLE = NEGLIGIBLE_NATS  # ALIAS
