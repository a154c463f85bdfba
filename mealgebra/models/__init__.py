"""Named fading and antenna models, and ways in for other laws and for data."""
