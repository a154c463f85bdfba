"""What users hold and write: channels, events, triples, and the functions that combine them."""
