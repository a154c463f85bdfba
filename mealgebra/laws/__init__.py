"""What every law offers, the laws that need no triple, and tables with their arithmetic."""
