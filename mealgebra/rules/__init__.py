"""Rewriting an expression into a smaller one with the same law."""
