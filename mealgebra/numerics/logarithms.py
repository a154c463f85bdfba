from mealgebra.numerics.gauss_laguerre import log_tail as log_tail  # ALIAS
from mealgebra.numerics.log_arithmetic import log1p as log1p  # ALIAS
from mealgebra.numerics.log_arithmetic import log_add as log_add  # ALIAS
from mealgebra.numerics.log_arithmetic import log_sum as log_sum  # ALIAS
from mealgebra.numerics.log_exponential import MAX_LOG_ORDER as MAX_LOG_ORDER  # ALIAS
from mealgebra.numerics.log_exponential import log_flow as log_flow  # ALIAS
