"""Cores, constructions, orders and routes: all that is decided before a number exists."""
