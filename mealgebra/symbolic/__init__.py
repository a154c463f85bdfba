"""Formulas in exact arithmetic. Only `closed_form.py` can be imported without SymPy.

1. `symbolic_laws` gives each branch a law whose mean may be a symbol, from `unscaled_laws`.
2. `derivation` plans the expression anew and walks that tree. `exact_constructions` does its
   races and cones.
3. Every density on the way is a sum of c·z^n·exp(-az), as in `exp_polynomials`. The c are
   `coefficients` and the a are linear forms, both over a `rate_ring`.
4. `quantities` and `exact_error_rates` integrate the density, and `printing` writes the result
   as a SymPy expression.

All of them charge their work to one `work_budget`, and read doubles as `plain_fractions`.
"""
