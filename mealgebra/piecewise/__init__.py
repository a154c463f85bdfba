"""A formula in exact arithmetic: its pieces, and the cells on which a question about it is settled.

From the bottom up:

- `multivariate` has the polynomials, and `symbols` says what their symbols stand for.
- A ratio of polynomials is kept in factors by `ratios`, or multiplied out by `quotients`.
- `conditions` are statements about signs, and `trees` are choices among ratios.
- `kind_formulas` writes each kind of node in the `operations`. `piece_operations` does those
  operations on trees, and `quotients` on plain ratios.
- `core_writer` writes a whole core over its `atom_ranges`, with `computed_parts` for what has no
  formula. `pieces` turns questions about it into conditions, without `square_roots` if it can.
- `projection` eliminates an atom, `decomposition` all in turn, and `zeros` solves for one.
  `cells` cuts the space with them, `patterns` tells cells apart, and `regions` gives the answers.
"""
