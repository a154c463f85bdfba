"""A plan becomes a triple or a law."""
