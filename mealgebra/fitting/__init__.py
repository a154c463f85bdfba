"""Approximate branches, from other laws and from data."""
