"""The tolerances that several methods share, each with its reason.

A tolerance of one method stands at the top of that method's file.
"""

import sys

# The spacing of doubles at 1.
EPSILON = sys.float_info.epsilon
# Points that are so close, relative to their size, differ only by a few roundings.
SAME_POINT = 2e-15

# Round numbers near the ends of the doubles. A value is clipped to them before a logarithm.
LARGEST_DOUBLE = 1e308
SMALLEST_DOUBLE = 1e-308
# These leave room for a further factor of 1e8, so a sum or a product of them stays in range.
HUGE = 1e300
TINY = 1e-300
# A smaller value counts as zero: one more small factor makes it subnormal, and it loses digits.
UNDERFLOWING = 1e-305
# exp(x) and exp(-x) are normal doubles up to here, with room for a factor of 1e4.
LOG_RANGE = 700.0
# The logarithm below which no tail is followed: a little lower, doubles begin to lose digits.
LOG_FLOOR = -680.0
# exp(x) is the least subnormal double here, and zero a little below.
LOG_UNDERFLOW = -745.0

# The accuracy that is promised for metrics.
METRIC_RTOL = 1e-9
# For integrals of a table's tails, in logarithms: a hundredth of the 1e-8 that is promised, and the
# logarithm of a size below which only the absolute error counts, as tables end a little lower.
TAIL_INTEGRAL_RTOL = 1e-10
TAIL_INTEGRAL_FLOOR = -600
# A tail warns if its doubt is a larger share of it. A doubt is about ten times the true error.
MAX_TAIL_DOUBT = 1e-7
# Squares of smaller numbers underflow, so every integral has a doubt of about this size.
NEGLIGIBLE_DOUBT = 1e-150

# How far two roundings can move a computed value, as a share of it.
TWO_ROUNDINGS = 4e-16
# And how far a few operations can, such as those that give a point of a table, or a density.
FEW_ROUNDINGS = 1e-15
# A term that is a smaller share of a sum does not change it.
LOST_IN_A_SUM = 1e-17
# Relative accuracy is promised above this. Below it, the terms of a value begin to underflow.
LEAST_ACCURATE_VALUE = 1e-280
