"""The rows of the arrays in which laws return their curves."""

PDF, CDF, SF = range(3)
DOUBT = 0  # the first of the rows of `Law.tails`: how far the other two may be off
