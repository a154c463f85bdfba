"""What every law offers. Its folders hold tables, laws of one branch, and laws from other laws."""
