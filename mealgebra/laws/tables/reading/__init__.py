"""Reads a user's density, which is known only by its values, into a table."""
