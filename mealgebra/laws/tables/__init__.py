"""Tables: building them, their arithmetic, their averages, and inverting a transform.

- What a table is: an `interval` gives the coordinate, a `segment` holds the density on it,
  `running_integrals` give its tails, and a `table` is segments and masses.
- From a density: `tabulation`, then `table_checks`. `valleys` cuts a table between its modes.
- From a transform: `fourier_series` for one band of values, and `inversion` for all of them.
- From values that are each an integral: `pointwise_probe`, `pointwise_fit`, `pointwise_table`.
- From a user's formula: `reading/`.
- From two tables: each is an `operand`, with its `kinks` and after `stitching`. An `operand_pair`
  has the density at a point, by a `convolution` over `convolution_ranges`. `arithmetic` tabulates
  that, unless its kinks are `crowded`.
- What is read from a table: `averages`, `table_moments` and `table_transforms`.
"""
