"""The triple (p, Q, r) and its linear algebra. This layer knows no expressions."""
