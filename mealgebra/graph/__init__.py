"""What an expression is: nodes, walks, notation and sharing."""
