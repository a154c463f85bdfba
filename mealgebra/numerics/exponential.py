from mealgebra.numerics.scaling_and_squaring import Flow as Flow  # ALIAS
