"""What a model and its data make: a likelihood, its coordinates, and what exists."""
