"""Cores, constructions, orders and routes: all that is decided before a number exists.

In the order of the data:

- `plan` simplifies an expression, and has `resolve` turn it into a tree of independent operands.
- `isolation` first makes the `cores` small. Each is then replaced by one of the `planned_nodes`,
  within a budget of `effort`: a diagram from `networks` and `connections`, a race from
  `order_statistics`, cones from `tiling`, or else an integral.
- Before an integral, `positivity` tries to prove that the core is an SNR, and `witnesses` that it
  is not.
- `orders` predicts the size of each triple, with `state_counts`.
- `routes` chooses how each node is evaluated, and asks `linear_events` whether cones can do it.

`kind_plans` is the table of what these need to know of each kind of node.
"""
