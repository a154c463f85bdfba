"""Draws of an expression, and estimates from them.

- `draws` simulates an expression as written. `rounding` keeps the ties that doubles would break.
- `estimates` averages outcomes of those draws, and `unseen` widens its error for what a run missed.
- `splitting` gives those means far into the tails.
"""
