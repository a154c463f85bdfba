"""Formulas in exact arithmetic. Only `closed_form.py` can be imported without SymPy."""
