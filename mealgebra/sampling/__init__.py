"""Draws of an expression, and estimates from them."""
