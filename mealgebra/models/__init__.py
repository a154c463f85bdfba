"""The functions that make a branch. Each checks its arguments, and ends in `leaves.branch`.

- Named laws: `fading`, `generalised` and `antennas`.
- A user's own triple, transform or moments: `custom`; for a dependent pair, `bivariate`.
- A user's own density: `densities`. It takes a function through `user_functions`, and a SciPy law
  through `source` (with `scipy_families` and `kernels`). `laws/tables/reading` then reads it, and
  `density_faults` says what is wrong with it.
"""
