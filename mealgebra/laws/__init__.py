"""What every law offers. Its folders hold tables, laws of one branch, and laws from other laws.

- What is known of a law: `outline`, `accuracy`, `bulk`, `onsets` and `measured_onsets`. Its values
  come in `rows`.
- The base class is in `law`. Its defaults are worked out in `landmarks`, `checked_curves`,
  `tail_checks` and `law_moments`, and its inverse in `quantiles`.
- Narrower bases are in `branch`, `compound` and `pointwise`. `pairing` combines many laws.
"""
