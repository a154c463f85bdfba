"""The laws of single branches."""
