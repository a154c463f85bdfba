"""A law under a monotone map. Each is exact, and asks its part at other points."""
