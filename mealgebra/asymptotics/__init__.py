"""How the chance of an event falls as the gain g grows.

Put each atom at g^(-a). An atom that is small costs its onset's power times a, and one that is
large its decay's. The order is the least cost at which the event happens. In the order of the data:

- `gain_functions` writes a user's function of g as one expression with powers of g in it.
- `cancellation` finds the gain above which that function's own arithmetic fails.
- `skeleton` reduces that to a few operations on continuous atoms.
- `translation` and `expansion` turn its event into conditions on the atoms' logarithms: some that
  make it sure, and some without which it is impossible.
- `conditions` finds the least cost of each, and `bracket` has the order between the two.
- `leading_terms` drops what the asymptote does not need, and `limits` measures what is left open.
"""
