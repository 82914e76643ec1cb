"""Which column is the load, what its unit is, and what its cells are worth."""
