"""Frozen descriptions of fleets and results, and a checker that shares no code with the solvers."""
