"""How the chance of an event falls as the gain g grows.

Put each atom at g^(-a). An atom that is small costs its onset's power times a, and one that is
large its decay's. The order is the least cost at which the event happens. In the order of the data:

- `gain_functions` writes a user's function of g as one expression with powers of g in it. It lines
  the models up with `graph.like_expressions`, and fits their numbers with `power_fits`.
- `cancellation` finds the gain above which that function's own arithmetic fails.
- `skeleton` reduces that expression to a few operations on the atoms of `skeleton_nodes`.
- `translation` and `expansion` turn its event into `inequalities` on the atoms' logarithms: some
  that make it sure, and some without which it is impossible.
- `least_cost` finds the cheapest way to meet each, and `bracket` has the order between the two.
- `leading_terms` drops what the asymptote does not need.
- `limits` measures what is left open, and `rare_zeros` says when that cannot be trusted.

What these steps must know of each kind of node is in `kind_asymptotics`.
"""
