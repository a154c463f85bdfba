"""Named fading and antenna models, and ways in for users' own laws."""
