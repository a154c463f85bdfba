"""Tables: building them, their arithmetic, their averages, and inverting a transform."""
