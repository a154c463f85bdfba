"""Link metrics, one topic a file."""
