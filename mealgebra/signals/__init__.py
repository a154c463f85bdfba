"""ME laws as signals: information, quantisation and the matrix families."""
