"""Numerical tools that keep relative accuracy. They know nothing of triples or expressions."""
