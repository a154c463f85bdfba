"""A plan becomes a triple, a law or samples."""
